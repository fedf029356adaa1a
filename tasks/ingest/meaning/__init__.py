"""What a file's rows mean, given what is stored: their codes, dates, money and seats."""
