"""A small log of each kind, made up after the format's description, and what it must read as.

Each sensor has the values 1.5 and 2.5, at the kind's two times.
"""

import io
from datetime import UTC, datetime
from typing import NamedTuple

import openpyxl

EIGHT = datetime(2026, 3, 14, 8, tzinfo=UTC).timestamp()
HOURS = (EIGHT, EIGHT + 3600)
DAYS = (EIGHT - 8 * 3600, EIGHT + 16 * 3600)
NOONS = (EIGHT + 4 * 3600, EIGHT + 28 * 3600)


class Kind(NamedTuple):
    text: str
    units: dict
    times: tuple = HOURS

    @property
    def readings(self):
        pairs = zip(self.times, (1.5, 2.5), strict=True)
        return sorted((time, name, value) for time, value in pairs for name in self.units)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


_TOA5 = '"TOA5","north","CR6","1","os","CPU:a.CR6","1","Hourly"\n'
_LVM = "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\n***End_of_Header***\t\n\t\n"
_LVM_SEGMENT = (
    "Channels\t1\t\nSamples\t1\t\nDate\t2026/03/14\t\nTime\t08:00:{}\t\nY_Unit_Label\tmm\t\n"
    "X_Dimension\tTime\t\nX0\t0,0E+0\t\nDelta_X\t0,001\t\n***End_of_Header***\t\t\n"
    "X_Value\text\tComment\n\t{}\n\t\n"
)
_MON = (
    "Data file for DataLogger.\n[Logger settings]\n  Instrument number       =   UTC+1  \n"
    "[Channel 1]\n  Identification          =PRESSURE\n  Reference level         =400.000   cm\n"
    "[Channel 2]\n  Identification          =TEMPERATURE\n  Range                   =100.000   °C\n"
)
_XLE_LOG = (
    '<Log id="1">\n<Date>2026/03/14</Date>\n<Time>0{}:00:00</Time>\n<ms>0</ms>\n<ch1>{}</ch1>\n'
    "</Log>\n"
)
_INFLUX = (
    "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,{},string,string,string\n"
    "#default,_result,,,,,,,\n,result,table,_start,_time,_value,_field,_measurement,sensor\n"
)
_SINCE = "2026-03-01T00:00:00Z"
_POS = "61113.5 -2396874.5 -3534734.4 4721722.1 .006 .008 .009 .8 -.6 -.7 48.06 235.85 284.68"
_RTKLIB = "% program   : RTKPOST\n%\n%  {}  e-baseline(m)  n-baseline(m)  u-baseline(m)  Q  ns\n"
_GNSS = dict.fromkeys(("SLID.east", "SLID.north", "SLID.up"), "m")
_BASELINE = dict.fromkeys(("e-baseline", "n-baseline", "u-baseline"), "m")

DIALECTS = {
    "TOA5, joined after a change of program": Kind(
        f'{_TOA5}"TIMESTAMP","RECORD","a","b","a_TMx"\n"TS","RN","mm","V","TS"\n'
        '"","","Smp","Smp","TMx"\n"2026-03-14 08:00:00",0,1.5,1.5,"2026-03-14 07:31:00"\n'
        f'{_TOA5}"TIMESTAMP","RECORD","b","a","a_Std"\n"TS","RN","V","mm","mm"\n'
        '"","","Smp","Smp","Std"\n"2026-03-14 09:00:00",0,2.5,2.5,0.1\n',
        {"a": "mm", "b": "V"},
    ),
    "TOACI1": Kind(
        '"TOACI1","north","Hourly"\n"TMSTAMP","RECNBR","a_mm"\n'
        '"2026-03-14 08:00:00",0,1.5\n"2026-03-14 09:00:00",1,2.5\n',
        {"a_mm": "mm"},
    ),
    "Campbell arrays": Kind(
        "101,2026,73,800,1.5\n102,2026,73,800,1.5,1.5\n7,12.6\n"
        "101,2026,73,900,2.5\n102,2026,73,900,2.5,2.5\n",
        dict.fromkeys(("101.column5", "102.column5", "102.column6")),
    ),
    "InfluxDB, with a table of text": Kind(
        _INFLUX.format("double")
        + "".join(
            f",,0,{_SINCE},2026-03-14T0{hour}:00:00Z,{value},{field},reading,ext1\n"
            for field in ("value", "raw")
            for hour, value in ((8, 1.5), (9, 2.5))
        )
        + f"\n{_INFLUX.format('string')},,2,{_SINCE},2026-03-14T08:00:00Z,7,note,reading,ext1\n",
        {"ext1": None, "ext1.raw": None},
    ),
    "InfluxDB, pivoted and with one sensor at two sites": Kind(
        ",result,table,_time,_measurement,sensor,site,tilt\n"
        + "".join(
            f",_result,0,2026-03-14T0{hour}:00:00Z,m,t1,{site},{value}\n"
            for site in ("east", "west")
            for hour, value in ((8, 1.5), (9, 2.5))
        ),
        {"m.t1.east.tilt": None, "m.t1.west.tilt": None},
    ),
    "rdb of two sites, over a change of clocks": Kind(
        "# U.S. Geological Survey\n#    TS   parameter     Description\n"
        "#    11       72019     Depth to water level, feet below land surface\n"
        "agency_cd\tsite_no\tdatetime\ttz_cd\t11_72019\t11_72019_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
        "USGS\t001\t2026-03-14 02:00\tCST\t1.5\tP\nUSGS\t001\t2026-03-14 04:00\tCDT\t2.5\tP\n"
        "USGS\t001\t2026-03-14 05:00\tCDT\tEqp\tP\n"
        "#\n#    12       00060     Discharge, cubic feet per second\n"
        "agency_cd\tsite_no\tdatetime\ttz_cd\t12_00060\t12_00060_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
        "USGS\t002\t2026-03-14 00:00\tPST\t1.5\tA\nUSGS\t002\t2026-03-14 01:00\tPST\t2.5\tA\n",
        {"001.11_72019": "ft", "002.12_00060": "ft³/s"},
    ),
    "rdb of levels measured by hand": Kind(
        "agency_cd\tsite_no\tlev_dt\tlev_tm\tlev_tz_cd\tlev_va\tsl_lev_va\tsl_datum_cd\n"
        "5s\t15s\t10d\t5d\t5s\t12s\t12s\t10s\nUSGS\t001\t1950-03\t\t\t9.5\t\t\n"
        "USGS\t001\t2026-03-14\t08:00\tUTC\t1.5\t1.5\tNAVD88\n"
        "USGS\t001\t2026-03-14\t09:00\t+0000\t2.5\t2.5\tNAVD88\n",
        {"001.lev_va": "ft", "001.sl_lev_va.NAVD88": "ft"},
    ),
    "GAGE .pos": Kind(
        "PBO Station Position Time Series. Reference Frame : NAM14\n4-character ID: SLID\n"
        "First Epoch   : 20260314 120000\n*YYYYMMDD HHMMSS JJJJJ.JJJJ X Y Z Sx Sy Sz Rxy Rxz Ryz "
        "NLat Elong Height dN dE dU Sn Se Su Soln\n"
        f" 20260314 120000 {_POS} 1.5 1.5 1.5 .002 .002 .007 final\n"
        f" 20260315 120000 {_POS} 2.5 2.5 2.5 .002 .002 .007 rapid\n",
        dict.fromkeys(("SLID.dN", "SLID.dE", "SLID.dU"), "m"),
        NOONS,
    ),
    "RTKLIB .pos": Kind(
        _RTKLIB.format("UTC")
        + "2026/03/14 08:00:00.000  1.5  1.5  1.5  1  8\n2026/03/14 09:00:00.000 2.5 2.5 2.5 2 8\n",
        _BASELINE,
    ),
    "RTKLIB .pos in GPS weeks": Kind(
        _RTKLIB.format("GPST") + "2409 547218.0 1.5 1.5 1.5 1 8\n2409 550818.0 2.5 2.5 2.5 1 8\n",
        _BASELINE,
    ),
    ".tenv3, whose whole metres change": Kind(
        "site YYMMMDD yyyy.yyyy __MJD week d reflon _e0(m) __east(m) ____n0(m) _north(m) u0(m)\n"
        "SLID 26MAR14 2026.1985 61113 2409 6  7.1 -812  1.5 6100200 1.5 640 1.5 0.18 .001\n"
        "SLID 26MAR15 2026.2012 61114 2410 0  7.1 -812  2.5 6100202 0.5 640 2.5 0.18 .001\n",
        _GNSS,
        NOONS,
    ),
    ".tenv": Kind(
        "SLID 26MAR14 2026.1985 61113 2409 6 1.5 1.5 1.5 0.18 .001 .001 .003 .05 -.5 .04\n"
        "SLID 26MAR15 2026.2012 61114 2410 0 2.5 2.5 2.5 0.18 .001 .001 .003 .05 -.5 .04\n",
        _GNSS,
        NOONS,
    ),
    "EGMS points": Kind(
        "pid,easting,mean_velocity,20260314,20260315\n1a,4100050,-3.2,1.5,2.5\n"
        "1b,4100150,-3.2,1.5,2.5\n",
        {"1a": "mm", "1b": "mm"},
        DAYS,
    ),
    "InSAR points with letters before their dates": Kind(
        "VEL,CODE,D20260314,D20260315,D20260316\n-3.2,17,1.5,2.5,\n", {"17": None}, DAYS
    ),
    "a survey sheet with a row for each component": Kind(
        "North wall\nPoint;Axis;Unit;14/03/2026;15/03/2026\nP1;x;mm;1,5;2,5\nP1;z;m;1,5;2,5\n",
        {"P1.x": "mm", "P1.z": "m"},
        DAYS,
    ),
    "Van Essen .mon, with a value left blank": Kind(
        f"{_MON}[Data]\n3\n2026/03/14 09:00:00.0       1,500       1,500\n"
        "2026/03/14 10:00:00.0                   2,500\n2026/03/14 10:00:00.0       2,500\n"
        "END OF DATA FILE OF DATALOGGER FOR WINDOWS\n",
        {"PRESSURE": "cm", "TEMPERATURE": "°C"},
    ),
    "Diver-Office CSV": Kind(
        f"{_MON}\nDate/time;Pressure[cm]\n2026/03/14 09:00:00;1,500\n2026/03/14 10:00:00;2,500\n"
        "END OF DATA FILE OF DATALOGGER FOR WINDOWS\n",
        {"Pressure[cm]": "cm"},
    ),
    "Solinst .lev": Kind(
        "[Instrument info from data header]\n  Location =BH1\n[CHANNEL 1 from data header]\n"
        "  Identification =LEVEL\n  Unit =m\n[Data]\n2\n"
        "2026/03/14 08:00:00.0  1.5\n2026/03/14 09:00:00.0  2.5\n",
        {"LEVEL": "m"},
    ),
    "Solinst CSV": Kind(
        "Serial_number:\n1000001\nLocation:\nBH1\nLEVEL\nUNIT: kPa\nOffset: 0.000000 m\n"
        "TEMPERATURE\nUNIT: °C\nDate,Time,ms,LEVEL,TEMPERATURE\n"
        "3/14/2026,07:59:59 am,500,1.5,1.5\n3/14/2026,09:00:00 am,0,2.5,2.5\n",
        {"LEVEL": "kPa", "TEMPERATURE": "°C"},
        (EIGHT - 0.5, EIGHT + 3600),
    ),
    "Solinst .xle": Kind(
        '<?xml version="1.0" ?>\n<Body_xle>\n<File_info><Date>2026/04/01</Date>\n'
        "<Company>Rock & Soil</Company></File_info>\n<Ch1_data_header>\n"
        "<Identification>TEMPERATURE</Identification><Unit>°C</Unit></Ch1_data_header>\n"
        f"<Data>\n{_XLE_LOG.format(8, 1.5)}{_XLE_LOG.format(9, 2.5)}</Data>\n</Body_xle>\n",
        {"TEMPERATURE": "°C"},
    ),
    "HOBOconnect CSV": Kind(
        '#,Date-Time (PST/PDT),"Level , m",Host Connected\n1,03/14/2026 01:00:00,1.5,\n'
        "2,03/14/2026 01:30:00,,Logged\n3,03/14/2026 02:00:00,2.5,\n"
        "#,Date-Time (PST/PDT),End of File\n1,03/14/2026 02:01:00,Logged\n"
        "Details\n,Serial Number,21000001\n,Samples,2\n",
        {"Level , m": "m"},
    ),
    "LabVIEW, in segments with decimal commas": Kind(
        _LVM + _LVM_SEGMENT.format("00,25", "1,500") + _LVM_SEGMENT.format("10,25", "2,500"),
        {"ext": "mm"},
        (0, 10),
    ),
    "LabVIEW, with times for each channel": Kind(
        f"{_LVM}Channels\t2\nY_Unit_Label\tg\t\tV\nX0\t0\t\t0\nDelta_X\t1\t\t1\n"
        "***End_of_Header***\nX_Value\ta\tX_Value\tb\tComment\n0\t1.5\t0\t1.5\tOK\n"
        "***Start_Special***\n1\t7\n***End_Special***\n0.25\t2.5\t0.25\t2.5\n",
        {"a": "g", "b": "V"},
        (0, 0.25),
    ),
    "tables side by side": Kind(
        "time,a,time,b\n2026-03-14 08:00,1.5,2026-03-14 09:00,2.5\n"
        "2026-03-14 09:00,2.5,2026-03-14 08:00,1.5\n",
        {"a": None, "b": None},
    ),
}


def _times(heading, first, second, times=HOURS, above=""):
    return Kind(f"{above}{heading},a\n{first},1.5\n{second},2.5\n", {"a": None}, times)


TIMES = {
    "YYYYMMDD": _times("date", 20260314, 20260315, DAYS),
    "YYYYMMDD under any heading": _times("survey", 20260314, 20260315, DAYS),
    "YYYYMMDDHH, which is in the range of Unix time": _times("time", 2026031408, 2026031409),
    "YYYYMMDDHHMMSS": _times("stamp", 20260314080000, 20260314090000),
    "YYYYMMDD and hhmm": _times("date,time", "20260314,800", "20260314,900"),
    "a date and hhmmss": _times("Date,HHMMSS", "2026-03-14,080000", "2026-03-14,090000"),
    "a date and an hour": _times("Date,Hour", "2026-03-14,8", "2026-03-14,9"),
    "parts": _times("Day,Month,Year,Hour,Min", "14,3,2026,8,0", "14,3,2026,9,0"),
    "parts under short headings": _times("#YY,MM,DD,hh,mm", "26,03,14,08,00", "26,03,14,09,00"),
    "parts in any order": _times("Minute,Hour,Year,Day,Month", "0,8,2026,14,3", "0,9,2026,14,3"),
    "months": _times(
        "Year,Month", "2026,3", "2026,4", (DAYS[0] - 13 * 86400, DAYS[0] + 18 * 86400)
    ),
    "parts under single letters": _times("y,m,d", "2026,3,14", "2026,3,15", DAYS),
    "a date and its parts again": _times(
        "Date,Year,Month", "2026-03-14,2026,3", "2026-03-15,2026,3", DAYS
    ),
    "Unix time after a counter": _times("RECORD,created_at", f"9,{EIGHT}", f"1,{EIGHT + 3600}"),
    "a day of the year": _times("year,doy,hhmm", "2026,73,800", "2026,73,900"),
    "a decimal day of the year": _times("year,doy", "2026,73.5", "2026,74.5", NOONS),
    "a decimal year": _times("year", 2026 + 72.5 / 365, 2026 + 73.5 / 365, NOONS),
    "a modified Julian day": _times("MJD", 61113.5, 61114.5, NOONS),
    "Unix microseconds": _times("time", f"{EIGHT:.0f}000000", f"{EIGHT + 3600:.0f}000000"),
    "Unix nanoseconds": _times("ts", f"{EIGHT:.0f}000000000", f"{EIGHT + 3600:.0f}000000000"),
    "AM and PM apart": _times("date,time,", "3/14/2026,12:00,PM", "3/15/2026,12:00,PM", NOONS),
    "a weekday": _times("time", '"Sat, 14 Mar 2026 08:00:00 GMT"', "Sat 14 Mar 2026 09:00"),
    "an order in the heading": _times("Date (YY/MM/DD)", "26/03/14", "26/03/15", DAYS),
    "a zone column": _times("time,tz", "2026-03-14 09:00,Europe/Oslo", "2026-03-14 05:00,EDT"),
    "a zone in the cells": _times("time", "2026-03-14 09:00 CET", "2026-03-14 20:00:00 +1100"),
    "a zone in the heading": _times("Time (AEDT)", "2026-03-14 19:00", "2026-03-14 20:00"),
    "a zone over the clock": _times("Date,Time_MST", "2026-03-14,1:00", "2026-03-14,2:00"),
    "a zone in a remark": _times(
        "time", "2026-03-14 09:00", "2026-03-14 10:00", above="# Time zone: Europe/Oslo\n"
    ),
    "a date that stands still": _times(
        "Since,Epoch", "2026-01-20,2026-03-14 08:00", "2026-01-20,2026-03-14 09:00"
    ),
    "local time beside UTC": _times(
        "Local,UTC", "2026-03-14 09:00,2026-03-14 08:00", "2026-03-14 10:00,2026-03-14 09:00"
    ),
    "the time of receipt first": _times(
        "received,measured",
        "2026-03-15 01:00,2026-03-14 08:00",
        "2026-03-15 02:00,2026-03-14 09:00",
    ),
}

_AT = ("2026-03-14T08:00Z", "2026-03-14T09:00Z")


def _table(text, *names, times=HOURS):
    return Kind(text.format(*_AT), dict.fromkeys(names), times)


HEADINGS = {
    "changed": _table("time,a,b\n{0},1.5,1.5\nb,time,c\n2.5,{1},\ntime,a\n{1},2.5\n", "a", "b"),
    "whose time moves to another column": _table(
        "time,a\n{0},1.5\nno,time,b,a\n1,{0},1.5,\n2,{1},2.5,2.5\n", "a", "b"
    ),
    "under a second title": _table(
        "Node ID,17\ntime,a\n{0},1.5\nNode ID,17\nMean,1.5\ntime,a\n{1},2.5\n", "a"
    ),
    "after a label": _table(";Headers, time,a,b\n0,1.5,1.5\n1,2.5,2.5\n", "a", "b", times=(0, 1)),
    "above an empty last column": _table("#no,time,a,note\n1,1,2.5\n2,0,1.5\n", "a", times=(0, 1)),
    "after a word": _table("Fields,time,a\n0,1.5\n1,2.5\n", "a", times=(0, 1)),
    "above a row of dashes": Kind("time,a (m)\n,-\n0,1.5\n1,2.5\n", {"a (m)": "m"}, (0, 1)),
    "after a remark's mark": _table("# time a b\n0 1.5 1.5\n1 2.5 2.5\n", "a", "b", times=(0, 1)),
    "without one for R's row names": _table("time,a\n1,{0},1.5\n2,{1},2.5\n", "a"),
    "with one for a date and its clock": _table(
        "time a\n2026-03-14 08:00 1.5\n2026-03-14 09:00 2.5\n", "a"
    ),
    "above a remark": _table("time,a\n# checked, and good\n{0},1.5\n{1},2.5\n", "a"),
    "of what is no sensor": _table(
        "time,entry_id,a,a_flag,sigma_a,qc,unix time\n{0},1,1.5,0,.1,3,1\n{1},2,2.5,0,.1,3,2\n",
        "a",
    ),
    "of one numbered station": _table("Station,time,a\n7,{0},1.5\n7,{1},2.5\n", "a"),
    "under the title of a .pos file": _table(
        "PBO Station Position Time Series.\nDate, N, N Std. Dev,\n{0}, 1.5, 4,\n{1}, 2.5, 4,\n",
        "N",
    ),
    "of numbered points": _table(
        "Point,time,dz\n101,{0},1.5\n101,{1},2.5\n102,{0},1.5\n102,{1},2.5\n", "101", "102"
    ),
    "of stations and their quantities": _table(
        "station,parameter,time,value\nA,x,{0},1.5\nA,y,{0},1.5\nB,x,{0},1.5\n"
        "A,x,{1},2.5\nA,y,{1},2.5\nB,x,{1},2.5\n",
        *("A.x", "A.y", "B.x"),
    ),
    "that repeat with other units": Kind(
        "time,a,a\n,mm,deg\n{},1.5,1.5\n{},2.5,2.5\n".format(*_AT),
        {"a (mm)": "mm", "a (deg)": "deg"},
    ),
    "split at their spaces": Kind("t (s) a (mm)\n0 1.5\n1 2.5\n", {"a (mm)": "mm"}, (0, 1)),
    "with units in the cells": Kind(
        "time,a\n{},1.5 V\n{},2.5V\n".format(*_AT),
        {"a": "V"},
    ),
}
KINDS = DIALECTS | TIMES | HEADINGS
