usage:
  software-stack-deployment:
    conda: false  # every job runs in the environment that has osil; see docs/reference.md
    apptainer: false
  report: true
