"""From raw or half-processed data to a finished spectrum."""
