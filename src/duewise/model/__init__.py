"""Problems, costs and schedules as numbers and arrays. Knows no file and no date."""
