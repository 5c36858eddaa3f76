"""What can be estimated from stored values. A view holds no state of its own."""
