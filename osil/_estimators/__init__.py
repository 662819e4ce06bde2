"""The scikit-learn estimators. Constructors only store; checks happen once, in fit."""
