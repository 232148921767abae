\ Cutting stock: cut the ordered pieces from as few rolls of width 100 as possible.
\ use_k says whether roll k is used, and cut_w_k counts its pieces of width w.
Minimize
 rolls: use_1 + use_2 + use_3 + use_4 + use_5 + use_6 + use_7 + use_8 + use_9 + use_10 + use_11 + use_12
Subject To
 order_45: cut_45_1 + cut_45_2 + cut_45_3 + cut_45_4 + cut_45_5 + cut_45_6
   + cut_45_7 + cut_45_8 + cut_45_9 + cut_45_10 + cut_45_11 + cut_45_12 >= 4
 order_36: cut_36_1 + cut_36_2 + cut_36_3 + cut_36_4 + cut_36_5 + cut_36_6
   + cut_36_7 + cut_36_8 + cut_36_9 + cut_36_10 + cut_36_11 + cut_36_12 >= 5
 order_31: cut_31_1 + cut_31_2 + cut_31_3 + cut_31_4 + cut_31_5 + cut_31_6
   + cut_31_7 + cut_31_8 + cut_31_9 + cut_31_10 + cut_31_11 + cut_31_12 >= 6
 order_22: cut_22_1 + cut_22_2 + cut_22_3 + cut_22_4 + cut_22_5 + cut_22_6
   + cut_22_7 + cut_22_8 + cut_22_9 + cut_22_10 + cut_22_11 + cut_22_12 >= 5
 order_17: cut_17_1 + cut_17_2 + cut_17_3 + cut_17_4 + cut_17_5 + cut_17_6
   + cut_17_7 + cut_17_8 + cut_17_9 + cut_17_10 + cut_17_11 + cut_17_12 >= 4
 order_14: cut_14_1 + cut_14_2 + cut_14_3 + cut_14_4 + cut_14_5 + cut_14_6
   + cut_14_7 + cut_14_8 + cut_14_9 + cut_14_10 + cut_14_11 + cut_14_12 >= 7
 width_1: 45 cut_45_1 + 36 cut_36_1 + 31 cut_31_1 + 22 cut_22_1 + 17 cut_17_1 + 14 cut_14_1 - 100 use_1 <= 0
 width_2: 45 cut_45_2 + 36 cut_36_2 + 31 cut_31_2 + 22 cut_22_2 + 17 cut_17_2 + 14 cut_14_2 - 100 use_2 <= 0
 width_3: 45 cut_45_3 + 36 cut_36_3 + 31 cut_31_3 + 22 cut_22_3 + 17 cut_17_3 + 14 cut_14_3 - 100 use_3 <= 0
 width_4: 45 cut_45_4 + 36 cut_36_4 + 31 cut_31_4 + 22 cut_22_4 + 17 cut_17_4 + 14 cut_14_4 - 100 use_4 <= 0
 width_5: 45 cut_45_5 + 36 cut_36_5 + 31 cut_31_5 + 22 cut_22_5 + 17 cut_17_5 + 14 cut_14_5 - 100 use_5 <= 0
 width_6: 45 cut_45_6 + 36 cut_36_6 + 31 cut_31_6 + 22 cut_22_6 + 17 cut_17_6 + 14 cut_14_6 - 100 use_6 <= 0
 width_7: 45 cut_45_7 + 36 cut_36_7 + 31 cut_31_7 + 22 cut_22_7 + 17 cut_17_7 + 14 cut_14_7 - 100 use_7 <= 0
 width_8: 45 cut_45_8 + 36 cut_36_8 + 31 cut_31_8 + 22 cut_22_8 + 17 cut_17_8 + 14 cut_14_8 - 100 use_8 <= 0
 width_9: 45 cut_45_9 + 36 cut_36_9 + 31 cut_31_9 + 22 cut_22_9 + 17 cut_17_9 + 14 cut_14_9 - 100 use_9 <= 0
 width_10: 45 cut_45_10 + 36 cut_36_10 + 31 cut_31_10 + 22 cut_22_10 + 17 cut_17_10 + 14 cut_14_10 - 100 use_10 <= 0
 width_11: 45 cut_45_11 + 36 cut_36_11 + 31 cut_31_11 + 22 cut_22_11 + 17 cut_17_11 + 14 cut_14_11 - 100 use_11 <= 0
 width_12: 45 cut_45_12 + 36 cut_36_12 + 31 cut_31_12 + 22 cut_22_12 + 17 cut_17_12 + 14 cut_14_12 - 100 use_12 <= 0
General
 cut_45_1 cut_36_1 cut_31_1 cut_22_1 cut_17_1 cut_14_1
 cut_45_2 cut_36_2 cut_31_2 cut_22_2 cut_17_2 cut_14_2
 cut_45_3 cut_36_3 cut_31_3 cut_22_3 cut_17_3 cut_14_3
 cut_45_4 cut_36_4 cut_31_4 cut_22_4 cut_17_4 cut_14_4
 cut_45_5 cut_36_5 cut_31_5 cut_22_5 cut_17_5 cut_14_5
 cut_45_6 cut_36_6 cut_31_6 cut_22_6 cut_17_6 cut_14_6
 cut_45_7 cut_36_7 cut_31_7 cut_22_7 cut_17_7 cut_14_7
 cut_45_8 cut_36_8 cut_31_8 cut_22_8 cut_17_8 cut_14_8
 cut_45_9 cut_36_9 cut_31_9 cut_22_9 cut_17_9 cut_14_9
 cut_45_10 cut_36_10 cut_31_10 cut_22_10 cut_17_10 cut_14_10
 cut_45_11 cut_36_11 cut_31_11 cut_22_11 cut_17_11 cut_14_11
 cut_45_12 cut_36_12 cut_31_12 cut_22_12 cut_17_12 cut_14_12
Binary
 use_1 use_2 use_3 use_4 use_5 use_6 use_7 use_8 use_9 use_10 use_11 use_12
End
