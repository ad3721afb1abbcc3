"""The district of Pickering and Choudhary (2017): a study with inputs and claims of its own."""
