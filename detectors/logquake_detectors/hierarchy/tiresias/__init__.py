"""The method of "Tiresias: Online Anomaly Detection for Hierarchical Operational Network Data", as published."""
