"""What people look at: plots, pages, console tables, JUnit and notebook views."""
