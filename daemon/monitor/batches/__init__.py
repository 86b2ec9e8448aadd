"""A log's readings in batches, with the same events as one by one, several times as fast.

Most readings are ordinary: they show no fault and no jump, and leave every rule far from its limit.
A batch finds each sensor's ordinary readings with array arithmetic, and runs its forecaster ahead
over them. It skips those that can change nothing, and brings the sensor's memory up to date in one
go before its next other reading. Every other reading goes the usual way, so no alarm is ever raised
or returned here, and whatever is in doubt is simply not skipped.
"""
