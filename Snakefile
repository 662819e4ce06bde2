include: "workflow/Snakefile"


# An included file cannot set this.
if workflow.modifier.is_main_snakefile():
    workflow.default_target = "all"
