"""From a cycle to real dates, and from an earlier plan to the next one."""
