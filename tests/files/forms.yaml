# The forms of a plant file (docs/plant-file.md), which every reader must treat alike. forms.py writes them out.
#
# Each form is the file `base`, saved as toy.yaml beside the files of data/, with these changes:
#   replace   pieces of the text, and what stands in their place
#   text      the whole text instead
#   files     more files to put beside it
#   path      its name; encoding, newline: how it and `files` are saved
#   only      the one reader that takes it
# It must read as `plant`, but for the fields under `gives` (null: absent). Or it must be refused at the line under
# `refused`, with a message that holds each of the words after that line.

base: |
  model:
    time: discrete
    A: [[1.1, 2], [0, 0.95]]
    B: [[0], [0.0787]]
  cost:
    Q: [[2, -2], [-2, 2]]
    R: 2
  limits:
    input: {min: -1, max: 1}

plant:
  name: toy
  model: {time: discrete, A: [[1.1, 2], [0, 0.95]], B: [[0], [0.0787]]}
  cost: {Q: [[2, -2], [-2, 2]], R: 2}
  limits: {input: {min: -1, max: 1}}

pieces:
  - &A "[[1.1, 2], [0, 0.95]]"
  - &B "[[0], [0.0787]]"
  - &Q "[[2, -2], [-2, 2]]"
  - &input "input: {min: -1, max: 1}"
  - &json "\t{\n\t\"$schema\": \"plant.schema.json\",\n\t\"model\":\t{\"time\":\"discrete\",\n\t\t\"A\": [\n\t\t\t[1.1,\t2],\n\t\t\t[0, 0.95\n\t\t\t]\n\t\t],\n\t\t\"B\": [[0], [7.87e-2]]},\n\t\"cost\": {\"Q\": [[2,-2],[-2,2]], \"R\": 2},\n\t\"limits\": {\"input\": {\"min\": -1, \"max\": 1}}\n}\n\t\n"
  - &accents {"cost:": "description: Größe in °C, 5 €\ncost:"}
  - &with_accents {description: "Größe in °C, 5 €"}
  - &A_csv {*A : A.csv}
  - &B_csv {*B : B.csv}

forms:
  # Text
  plain: {}
  byte-order mark: {encoding: utf-8-sig, replace: *accents, gives: *with_accents}
  UTF-16: {encoding: utf-16, newline: "\r\n", replace: *accents, gives: *with_accents}
  UTF-16 big-endian without a mark: {encoding: utf-16-be, replace: *accents, gives: *with_accents}
  UTF-16 little-endian without a mark: {encoding: utf-16-le}
  Windows-1252: {encoding: cp1252, replace: *accents, gives: *with_accents}
  another code page: {encoding: cp1251, replace: {"cost:": "# Стоимость\ncost:"}, refused: [5, save the file as UTF-8]}
  CRLF: {newline: "\r\n"}
  CR: {newline: "\r"}
  line numbers with CRLF: {newline: "\r\n", replace: {"R: 2": "R: two"}, refused: [7, cost.R, '"two"']}
  no-break space: {replace: {"R: 2": "R:\u00a02"}}
  document markers: {replace: {"model:": "---\nmodel:", *input : "input: {min: -1, max: 1}\n...\n"}}
  two documents: {replace: {"cost:": "---\ncost:"}, refused: [5, second document]}
  tab in YAML: {replace: {"  R:": "\tR:"}, refused: [7, tab]}
  code fence: {replace: {"model:": "```yaml\nmodel:"}, refused: [1, code fence]}
  unclosed bracket: {replace: {*B : "[[0], [0.0787]"}, refused: [5, not valid YAML]}
  empty file: {text: "", refused: [null, empty]}
  list for a file: {text: "[1, 2]", refused: [1, must hold keys]}
  JSON with tabs: {path: toy.json, text: *json}
  JSON in UTF-16 with its extension in capitals: {path: toy.JSON, text: *json, encoding: utf-16, newline: "\r\n"}
  JSON with escapes:
    text: *json
    replace: {'"cost"': '"description": "\u00e9 \ud83d\ude80 \/ \\ud83d", "cost"'}
    gives: {description: 'é 🚀 / \ud83d'}
  JSON with a fault: {text: *json, replace: {'"R": 2': '"R": [2, 2]'}, refused: [10, cost.R]}
  JSON with a comment: {text: "// toy\n{}", refused: [1, comments]}

  # Keys and words
  other letter case: {replace: {"model:": "Model:", " A:": " a:", discrete: DISCRETE, "min:": "MIN:"}}
  misspelt key: {replace: {"limits:": "limts:"}, refused: [8, limts, "did you mean limits?"]}
  misspelt inner key: {replace: {"input:": "inputs:"}, refused: [9, limits.inputs, "did you mean input?"]}
  unknown key: {replace: {"R: 2": "S: 2"}, refused: [7, cost.S, move]}
  repeated key: {replace: {"R: 2": "R: 2\n  R: 3"}, refused: [8, cost.R, twice]}
  repeated key in another case: {replace: {"R: 2": "R: 2\n  r: 3"}, refused: [8, cost.R, twice]}
  feedthrough: {replace: {"cost:": "  D: [[1], [0]]\ncost:"}, refused: [5, model.D, feedthrough]}
  no time base: {replace: {"  time: discrete\n": ""}, refused: [1, model.time]}
  unknown time base: {replace: {discrete: sampled}, refused: [2, model.time, discrete or continuous]}
  no B: {replace: {"  B: [[0], [0.0787]]\n": ""}, refused: [1, model.B, missing]}
  null sections: {replace: {"cost:": "names:\nsetpoint: null\noffset_free: off\nsolver: {}\ncost:"}}
  own name: {replace: {"cost:": "name: 007\ncost:"}, gives: {name: "007"}}
  names that YAML 1.1 would convert:
    replace: {"cost:": "names: {state: [on, 1.50], input: no}\ncost:"}
    gives: {names: {state: ["on", "1.50"], input: ["no"]}}
  anchors:
    replace: {*input : "input: &unit {min: -1, max: 1}\n  input_rate: *unit"}
    gives: {limits.input_rate: {min: -1, max: 1}}
  merge key: {replace: {*input : "input: &unit {min: -1, max: 1}\n  state: {<<: *unit}"}, refused: [10, "<<"]}
  aliases that multiply:
    text: "a: [&a [1,1,1,1,1,1,1,1,1,1,1,1,1], &b [*a,*a,*a,*a,*a,*a,*a,*a,*a,*a,*a,*a,*a], &c [*b,*b,*b,*b,*b,*b,*b,*b,*b,*b,*b,*b,*b], &d [*c,*c,*c,*c,*c,*c,*c,*c,*c,*c,*c,*c,*c], &e [*d,*d,*d,*d,*d,*d,*d,*d,*d,*d,*d,*d,*d], [*e,*e,*e,*e,*e,*e,*e,*e,*e,*e,*e,*e,*e]]"
    refused: [1, more than 4194304 values]
  deep nesting: {replace: {"R: 2": "R: [[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[2]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]]"}, refused: [7, nested]}

  # Numbers
  exponents and signs: {replace: {"0.0787": "7.87E-2", "R: 2": "R: +2e0", "0.95": ".95", "max: 1": "max: 1."}}
  Unicode minus: {replace: {"-2], [-2": "−2], [–2", "0.0787": "7.87e−2", "-1": "−1"}}
  numbers in quotes: {replace: {"1.1": '"1.1"', "R: 2": "R: '2'"}}
  leading zero: {replace: {"R: 2": "R: 010"}, gives: {cost.R: 10}}
  decimal comma: {replace: {"R: 2": "R: 2,5"}, refused: [7, cost.R, decimal point]}
  decimal comma in braces: {replace: {"max: 1": "max: 1,5"}, refused: [9, limits.input, decimal point]}
  formula: {replace: {"R: 2": "R: 4/2"}, refused: [7, cost.R, formulas]}
  hexadecimal: {replace: {"R: 2": "R: 0x2"}, refused: [7, cost.R, not a number]}
  too large: {replace: {"R: 2": "R: 1e999"}, refused: [7, cost.R]}
  NaN in a matrix: {replace: {"0.95": ".nan"}, refused: [3, model.A, "row 2, column 2", not finite]}
  infinity in a matrix: {replace: {"0.95": "Infinity"}, refused: [3, model.A, not finite]}
  null in a matrix: {replace: {"0.95": "null"}, refused: [3, model.A, "null"]}
  NaN in a limit: {replace: {"max: 1": "max: .nan"}, refused: [9, limits.input.max, not finite]}
  no limit as null or infinity:
    replace: {*input : "input: {min: -1, max: 1}\n  state: {min: [-.inf, -3], max: [4, null], soft: [Inf, 10]}"}
    gives: {limits.state: {min: [null, -3], max: [4, null], soft: [null, 10]}}

  # Shapes
  flat B: {replace: {*B : "[0, 0.0787]"}}
  flat C: {replace: {"cost:": "  C: [1, 0]\ncost:"}, gives: {model.C: [[1, 0]]}}
  one state:
    text: "{model: {time: discrete, A: 0.5, B: [1, 2], C: [3, 4]}, cost: {Q: 1, R: [1, 2]}}"
    gives: {model: {time: discrete, A: [[0.5]], B: [[1, 2]], C: [[3], [4]]}, cost: {Q: 1, R: [1, 2]}, limits: null}
  rows as a block: {replace: {*A : "\n    - [1.1, 2]\n    - - 0\n      - 0.95"}}
  flat A: {replace: {*A : "[1.1, 2, 0, 0.95]"}, refused: [3, model.A, list of rows]}
  ragged A: {replace: {*A : "\n    - [1.1, 2]\n    - [0.95]"}, refused: [5, model.A, row 2]}
  A not square: {replace: {*A : "[[1.1, 2]]"}, refused: [3, model.A, square]}
  long B: {replace: {*B : "[[0], [1], [2]]"}, refused: [4, "model.B has 3 rows, but model.A has 2 states"]}
  weight as a number: {replace: {*Q : "3"}, gives: {cost.Q: 3}}
  weight as a diagonal: {replace: {*Q : "[3, 4]"}, gives: {cost.Q: [3, 4]}}
  short diagonal: {replace: {*Q : "[3]"}, refused: [6, cost.Q, 1 entry, 2 states]}
  long limit: {replace: {"max: 1": "max: [1, 1]"}, refused: [9, limits.input.max, 2 entries, 1 input]}
  every section:
    replace:
      "cost:": "  sample_time: 0.5\n  Bd: [1, 0]\noperating_point: {state: 0.5, input: [0.25]}\nsetpoint: [1, null]\ntarget: {rank: [2, 1], weight: 3, margin: 0.01}\noffset_free: 0.3\nsolver: {method: AFBS, time_limit: 2}\ncost:\n  output: 1\n  move: 4\n  cross: [0.5, 0]"
      *input : "input_rate: {max: 2}\n  output: {max: [8, 9], soft: 10}\n  linear:\n    - {name: sum, state: [1, 1], input: 2, max: 8}\n    - {state: [[1, 0], [0, 1]], min: [-5, null]}"
    gives:
      model.sample_time: 0.5
      model.Bd: [[1], [0]]
      operating_point: {state: [0.5, 0.5], input: [0.25]}
      cost: {Q: [[2, -2], [-2, 2]], R: 2, output: 1, move: 4, cross: [[0.5], [0]]}
      limits:
        input_rate: {max: 2}
        output: {max: [8, 9], soft: 10}
        linear: [{name: sum, state: [[1, 1]], input: [[2]], max: 8}, {state: [[1, 0], [0, 1]], min: [-5, null]}]
      setpoint: [1, null]
      target: {rank: [2, 1], weight: [3, 3], margin: 0.01}
      offset_free: 0.3
      solver: {method: afbs, time_limit: 2}
  linear limit without a matrix: {replace: {*input : "linear: [{max: 1}]"}, refused: [9, "limits.linear[0]"]}
  fractional rank: {replace: {"cost:": "target: {rank: [1, 1.5]}\ncost:"}, refused: [5, target.rank, whole]}

  # As in MATLAB
  MATLAB: {replace: {*A : '"[1.1 2; 0 0.95]"', *B : '"[0; 0.0787]"', *Q : '"[2, -2; -2, 2];"', "R: 2": 'R: "[2]"'}}
  MATLAB without quotes: {replace: {*A : "[1.1 2; 0 0.95]", *B : "[0;0.0787]", *Q : "[2, -2; -2, 2]"}}
  MATLAB transposed: {replace: {*A : "\"[1.1 0; 2 0.95]'\"", *B : "\"[0 0.0787]'\""}}
  MATLAB over lines: {replace: {*A : "|\n    [1.1  2\n     0    0.95]"}}
  MATLAB diagonal: {replace: {*Q : '"[3 4]"'}, gives: {cost.Q: [3, 4]}}
  MATLAB ragged: {replace: {*A : '"[1.1 2; 0.95]"'}, refused: [3, model.A, row 2]}
  MATLAB formula: {replace: {*A : '"[1.1 2; 0 1 - 0.05]"'}, refused: [3, model.A, not a number]}
  MATLAB function: {replace: {*Q : "eye(2)"}, refused: [6, cost.Q, not a number]}

  # CSV
  CSV: {replace: *A_csv, files: {A.csv: "1.1,2\n0,0.95\n"}}
  CSV with semicolons and decimal commas: {replace: *A_csv, files: {A.csv: "1,1;2\n0;0,95"}}
  CSV as Excel's Unicode text: {replace: {*A : A.TXT}, files: {A.TXT: "1,1\t2\n0\t0,95\n"}, encoding: utf-16, newline: "\r\n"}
  CSV with a title and a header:
    replace: *A_csv
    files: {A.csv: "Matrix für A, exported;;\n;;\nx1;x2;\n1,1;2;\n\n0;0,95;\n;;\n"}
    encoding: cp1252
  CSV with labels: {replace: *A_csv, files: {A.csv: ",x1,x2\nx1,1.1,2\nx2,0,0.95\n"}, encoding: utf-8-sig}
  CSV labelled with the default names in another order: {replace: *A_csv, files: {A.csv: ",x2,x1\nx2,0.95,0\nx1,2,1.1\n"}}
  CSV labelled with the plant's names in another order:
    replace: {*A : A.csv, *B : B.csv, *Q : Q.csv, "cost:": "names: {state: [a, b]}\ncost:"}
    files:
      A.csv: "state;B [m];A [m]\na;2;1,1\nb;0,95;0\n"
      B.csv: "b,0.0787\na,0\n"
      Q.csv: ",b,a\nb,2,-2\na,-2,2\n"
    gives: {names: {state: [a, b]}}
  CSV list with NumPy's header in another order:
    replace: {"cost:": "setpoint: r.txt\ncost:"}
    files: {r.txt: "# y2 y1\n0 1\n"}
    gives: {setpoint: [1, 0]}
  CSV with only its columns labelled in another order:
    replace: *A_csv
    files: {A.csv: "x2,x1\n0.95,0\n2,1.1\n"}
    refused: [3, model.A, label its rows too]
  CSV with labels in other spellings:
    replace: {*A : A.csv, *B : B.csv, *Q : Q.txt, "cost:": "names: {state: [tank_a, tank_b]}\ncost:"}
    files:
      A.csv: ",state.tank_b,state.tank_a\nTank B,0.95,0\nTank A,2,1.1\n"
      B.csv: "x2,0.0787\nx1,0\n"
      Q.txt: "tank_b [m] tank_a [m]\ntank_b 2 -2\ntank_a -2 2\n"
    gives: {names: {state: [tank_a, tank_b]}}
  CSV that is transposed, by its labels:
    replace: {*B : B.csv}
    files: {B.csv: ",x1,x2\nu1,0,0.0787\nu2,1,0\n"}
    refused: [4, model.B, transpose]
  CSV with one value that is labelled with one of two names:
    replace: {"cost:": "names: {output: [a, b]}\nsetpoint: r.csv\ncost:"}
    files: {r.csv: "b,2\n"}
    refused: [6, setpoint, 1 entry]
  CSV with one name astray:
    replace: {*A : A.csv, "cost:": "names: {state: [a, b]}\ncost:"}
    files: {A.csv: "b,0,0.95\nc,1.1,2\n"}
    refused: [3, model.A, '"b"', names.state]
  CSV of real numbers as Julia writes them: {replace: *A_csv, files: {A.csv: "1.1 + 0.0im,2.0 - 0.0im\n0.0 + 0.0im,0.95 + 0.0im\n"}}
  CSV of real numbers as NumPy and MATLAB write them:
    replace: *A_csv
    files: {A.csv: " (1.1e+00+0.0e+00j)  (2e+00-0e+00j)\n0+0i 9.5e-1+0i\n"}
  CSV with an imaginary part:
    replace: *A_csv
    files: {A.csv: "1.1 + 0.0im,2.0 + 1.0e-3im\n0,0.95\n"}
    refused: [3, "A.csv:1", "2.0 + 1.0e-3im", imaginary part]
  CSV from pandas: {replace: *A_csv, files: {A.csv: ",0,1\n0,1.1,2.0\n1,0.0,0.95\n"}}
  CSV from pandas with column names: {replace: *A_csv, files: {A.csv: ",a,b\n0,1.1,2.0\n1,0.0,0.95\n"}}
  CSV from savetxt: {replace: *A_csv, files: {A.csv: "# 2 states\n  1.1e+00   2.0e+00\n  0.0e+00   9.5e-01\n"}}
  CSV in quotes: {replace: *A_csv, files: {A.csv: "\"1,1\", \"2\"\n\"0\", \"0,95\"\n"}}
  CSV away from the corner: {replace: *A_csv, files: {A.csv: ",,\n,1.1,2\n,0,0.95\n"}}
  CSV with its separator declared: {replace: *A_csv, files: {A.csv: "sep=|\n1.1|2\n0|0.95\n"}}
  CSV in a folder: {replace: {*A : my model/A.csv}, files: {my model/A.csv: "1.1,2\n0,0.95\n"}}
  CSV row for a column: {replace: *B_csv, files: {B.csv: "0,0.0787\n"}}
  CSV column with decimal commas: {replace: *B_csv, files: {B.csv: "0\n0,0787\n"}}
  CSV column with a leading zero: {replace: *B_csv, files: {B.csv: "0,0000\n0,0787\n"}}
  CSV of whole numbers: {replace: {*Q : Q.csv}, files: {Q.csv: "2,1\n1,2\n"}, gives: {cost.Q: [[2, 1], [1, 2]]}}
  CSV of one column or two: {replace: *B_csv, files: {B.csv: "1,5\n2,5\n"}, refused: [4, model.B, B.csv, decimal comma, "sep="]}
  CSV of one column, declared: {replace: *B_csv, files: {B.csv: "sep=;\n1,5\n2,5\n"}, gives: {model.B: [[1.5], [2.5]]}}
  CSV with both decimal marks: {replace: *A_csv, files: {A.csv: "1,1;2.000\n0;0,95\n"}, refused: [3, "A.csv:1", '"2.000"']}
  CSV with thousands: {replace: *A_csv, files: {A.csv: "1,1;2.000,5\n0;0,95\n"}, refused: [3, "A.csv:1", thousands]}
  CSV with thousands or decimals: {replace: *A_csv, files: {A.csv: "1,\"2,000\"\n0,1\n"}, refused: [3, "A.csv:1", thousands]}
  CSV with an empty cell: {replace: *A_csv, files: {A.csv: "1.1,2\n,0.95\n"}, refused: [3, "A.csv:2", empty]}
  CSV with a word: {replace: *A_csv, files: {A.csv: "n/a,2\n0,0.95\n"}, refused: [3, "A.csv:1", '"n/a"']}
  CSV with a spreadsheet's error: {replace: *A_csv, files: {A.csv: "1.1,2\n#DIV/0!,0.95\n"}, refused: [3, "A.csv:2", "#DIV/0!"]}
  CSV with a word on top: {replace: {*Q : Q.csv}, files: {Q.csv: "n/a\n3\n"}, refused: [6, "Q.csv:1", '"n/a"']}
  CSV with a column of errors: {replace: *B_csv, files: {B.csv: "#N/A,0\n#N/A,0.0787\n"}, refused: [4, "B.csv:1", "#N/A"]}
  CSV with a garbled first number: {replace: {*Q : Q.csv}, files: {Q.csv: "1x,3\n"}, refused: [6, "Q.csv:1", '"1x"']}
  CSV ragged: {replace: *A_csv, files: {A.csv: "1.1,2\n0,0.95,3\n"}, refused: [3, "A.csv:2", 3 numbers]}
  CSV without numbers: {replace: *A_csv, files: {A.csv: "x1,x2\n"}, refused: [3, A.csv, no numbers]}
  CSV that is missing: {replace: *A_csv, refused: [3, model.A, A.csv, cannot be read]}
  workbook: {replace: {*A : A.xlsx}, refused: [3, model.A, .csv]}

  # NumPy
  npy: {replace: {*A : A.npy, *B : B-flat.npy, *Q : Q-int16.npy, "R: 2": "R: R-scalar.npy"}}
  npy by columns: {replace: {*A : A-fortran.npy, *Q : Q-float32.npy}}
  npy big-endian: {replace: {*A : A-big-endian.npy}}
  npy complex: {replace: {*A : complex.npy}, refused: [3, model.A, complex numbers]}
  npy of three dimensions: {replace: {*A : cube.npy}, refused: [3, model.A, dimensions]}
  npy of text: {replace: {*A : words.npy}, refused: [3, model.A, not a numeric matrix]}
  npy with NaN: {replace: {*A : nan.npy}, refused: [3, model.A, not finite]}
  npy cut short: {replace: {*A : cut-short.npy}, refused: [3, model.A, cut-short.npy]}
  npy that is none: {replace: {*A : text.npy}, files: {text.npy: "1 2"}, refused: [3, model.A, not a NumPy file]}

  # MATLAB files
  mat: {replace: {*A : toy.mat, *B : "toy.mat:B", *Q : "toy.mat:Qx", "R: 2": "R: toy.mat"}}
  mat that also holds a string object: {replace: {*A : objects.mat}}
  mat sparse: {replace: {*A : "toy.mat:sparse"}}
  mat version 4 with one variable: {replace: {*A : version4.mat}}
  mat version 7.3: {replace: {*A : version73.mat}, only: clqr}
  mat without the variable: {replace: {*Q : toy.mat}, refused: [6, cost.Q, no variable, Qx]}
  mat complex: {replace: {*A : "toy.mat:complex"}, refused: [3, model.A, complex numbers]}
  mat struct: {replace: {*A : "toy.mat:sys"}, refused: [3, model.A, not a numeric matrix]}
  mat of three dimensions: {replace: {*A : "toy.mat:cube"}, refused: [3, model.A, dimensions]}
  mat cut short: {replace: {*A : cut-short.mat}, refused: [3, model.A, cut-short.mat]}
  mat version 4 cut short: {replace: {*A : cut-short-4.mat}, refused: [3, model.A, cut-short-4.mat]}
  mat that is none: {replace: {*A : text.mat}, files: {text.mat: "# Created by Octave\n1 2"}, refused: [3, model.A, not a MATLAB file]}

  estimator on: {replace: {"limits:": "estimator: on\nlimits:"}, gives: {estimator: "on"}}
  estimator off: {replace: {"limits:": "estimator: off\nlimits:"}}
  estimator with one noise for all: {replace: {"limits:": "estimator: {output_noise: 0.5}\nlimits:"}, gives: {estimator: {output_noise: [0.5, 0.5]}}}
  dead time and a feedthrough of the disturbance:
    replace: {"time: discrete": "time: discrete\n  time_unit: hours\n  input_delay: 2\n  Dd: [1, 0]"}
    gives: {model.time_unit: hours, model.input_delay: [2], model.Dd: [[1], [0]]}
  transfer matrix:
    text: |
      model:
        time: continuous
        sample_time: 1
        transfer:
          - [{gain: 2, lag: 5, delay: 1.5}, null]
          - [{num: 1, den: [4, 1]}, {gain: 1, lead: -1, lag: [2, 3], integrating: true}]
        disturbance_transfer: [[{gain: 1}], null]
      names: {disturbance: feed}
      operating_point: {output: 3, disturbance: 1}
      cost: {output: 1, move: 2}
    gives:
      model:
        time: continuous
        sample_time: 1
        transfer:
          - [{gain: 2, lag: [5], delay: 1.5}, null]
          - [{num: [1], den: [4, 1]}, {gain: 1, lead: [-1], lag: [2, 3], integrating: true}]
        disturbance_transfer: [[{gain: 1}], [null]]
      names: {disturbance: [feed]}
      operating_point: {output: [3, 3], disturbance: [1]}
      cost: {output: 1, move: 2}
      limits: null
  transfer of one entry:
    text: "model: {time: discrete, transfer: {gain: 2}}\ncost: {output: 1, move: 2}"
    gives: {model: {time: discrete, transfer: [[{gain: 2}]]}, cost: {output: 1, move: 2}, limits: null}
  transfer that is ragged:
    text: "model:\n  time: discrete\n  transfer:\n    - [{gain: 1}, {gain: 2}]\n    - [{gain: 1}]"
    refused: [5, "model.transfer[1] has 1 entry", "null where"]
  transfer without rows: {text: "model: {time: discrete, transfer: [{gain: 1}, {gain: 2}]}", refused: [1, "model.transfer[0] needs brackets"]}
  transfer with a misspelt key: {text: "model: {time: discrete, transfer: {gain: 1, dealy: 2}}", refused: [1, "model.transfer[0][0].dealy", did you mean delay]}
  transfer with a weight on states: {text: "model: {time: discrete, transfer: {gain: 1}}\ncost: {Q: 1}", refused: [2, cost.Q, state-space model]}
