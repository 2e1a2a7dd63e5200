"""What each tab shows for a view. Only the visible one is ever computed."""
