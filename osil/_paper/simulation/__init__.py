"""The paper's simulation study, outlier experiment and timing figure."""
