"""BrainVision: a header (.vhdr), markers (.vmrk) and samples (.eeg, .dat or .seg)."""
