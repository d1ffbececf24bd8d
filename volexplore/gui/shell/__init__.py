"""The main window round the views: menus, dialogs, opening and saving."""
