* The SPSS files in files/. Run by make_files.R.
DATA LIST LIST /pain (F1) weight (F5.1) mood (F1) sex (A1) town (A8) twin (F1).
BEGIN DATA
3 70.5 1 m Leeds 1
1 999 2 f "" 2
2 81 3 f York 3
9 64.2 4 u York 1
4 -2 5 m Leeds 2
END DATA.
VARIABLE LABELS pain 'Pain at rest' /weight 'Weight (kg)'.
VALUE LABELS pain 1 'none' 2 'mild' 3 'severe' 9 'refused' /weight 999 'not weighed'
  /mood 1 'worst' 5 'best' /sex 'f' 'female' 'm' 'male' 'u' 'unknown'
  /twin 1 'no' 2 'other' 3 'other'.
MISSING VALUES pain (9) weight (LO THRU 0, 999) sex ('u').
SAVE OUTFILE='files/survey.sav'.
SAVE OUTFILE='files/survey.zsav' /ZCOMPRESSED.
EXPORT OUTFILE='files/survey.por'.
WEIGHT BY mood.
SAVE OUTFILE='files/weighted.sav' /KEEP=mood.
