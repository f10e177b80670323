"""The app: a thin layer between a browser and `Project`. It needs the extra `app`."""
