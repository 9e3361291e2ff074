"""The harness's test of itself: planted defects, sound look-alikes and false alarms."""
