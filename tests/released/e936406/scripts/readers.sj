# The options of the readers that this release added.
ReadTable("calls.txt", heading=2, separator="|", missing="-")
ReadData("calls.txt", column="calls", heading=2, separator="|", missing="-")
ReadData("bare.csv", heading=false, missing=["-", -999])
ReadTimes("calls.txt", column="arrival", heading=2, separator="|", missing="08:20")
ReadSchedule("calls.txt", column="arrival", heading=2, separator="|", missing="-")
ReadDurations("calls.txt", column="talk", heading=2, separator="|", missing="-")
Select("calls.txt", site="North", heading=2, separator="|", missing="-").talk
ReadProfile("counts.csv", heading=1, separator=",", missing="-", gaps=0, repeats="add")
ReadProfile("counts.csv", gaps=0, repeats="mean")
ReadTimes(Table(at=[45355.375, 45355.5]), clock="serial")
ReadDurations(Table(stay=[0.5, 0.125]), clock="serial")
