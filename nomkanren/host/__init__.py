"""All that we change in kanren. It takes effect only on our terms and in our states."""
