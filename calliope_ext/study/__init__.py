"""The district study of Pickering and Choudhary (2017): what the Snakefile's rules run."""
