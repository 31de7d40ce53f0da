"""What is known of nuclei and of kinds of experiment: data, and a look-up."""
