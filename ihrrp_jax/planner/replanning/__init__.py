"""What an earlier plan and a log hand on to the next plan."""
