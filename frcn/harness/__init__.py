"""Builds images, puts them on boards, and gates and times them."""
