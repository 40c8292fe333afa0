"""One module per service or file format. Each returns labelled data in the inner units."""
