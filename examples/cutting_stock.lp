\ Cutting stock: cut the ordered pieces from as few rolls of width 100 as possible.
\ use_k says whether roll k is used, and cut_w_k counts its pieces of width w.
Minimize
 rolls: use_1 + use_2 + use_3 + use_4 + use_5 + use_6 + use_7 + use_8 + use_9 + use_10 + use_11 + use_12
Subject To
 order_51: cut_51_1 + cut_51_2 + cut_51_3 + cut_51_4 + cut_51_5 + cut_51_6
   + cut_51_7 + cut_51_8 + cut_51_9 + cut_51_10 + cut_51_11 + cut_51_12 >= 7
 order_47: cut_47_1 + cut_47_2 + cut_47_3 + cut_47_4 + cut_47_5 + cut_47_6
   + cut_47_7 + cut_47_8 + cut_47_9 + cut_47_10 + cut_47_11 + cut_47_12 >= 2
 order_40: cut_40_1 + cut_40_2 + cut_40_3 + cut_40_4 + cut_40_5 + cut_40_6
   + cut_40_7 + cut_40_8 + cut_40_9 + cut_40_10 + cut_40_11 + cut_40_12 >= 3
 order_34: cut_34_1 + cut_34_2 + cut_34_3 + cut_34_4 + cut_34_5 + cut_34_6
   + cut_34_7 + cut_34_8 + cut_34_9 + cut_34_10 + cut_34_11 + cut_34_12 >= 2
 order_33: cut_33_1 + cut_33_2 + cut_33_3 + cut_33_4 + cut_33_5 + cut_33_6
   + cut_33_7 + cut_33_8 + cut_33_9 + cut_33_10 + cut_33_11 + cut_33_12 >= 4
 order_19: cut_19_1 + cut_19_2 + cut_19_3 + cut_19_4 + cut_19_5 + cut_19_6
   + cut_19_7 + cut_19_8 + cut_19_9 + cut_19_10 + cut_19_11 + cut_19_12 >= 5
 width_1: 51 cut_51_1 + 47 cut_47_1 + 40 cut_40_1 + 34 cut_34_1 + 33 cut_33_1 + 19 cut_19_1 - 100 use_1 <= 0
 width_2: 51 cut_51_2 + 47 cut_47_2 + 40 cut_40_2 + 34 cut_34_2 + 33 cut_33_2 + 19 cut_19_2 - 100 use_2 <= 0
 width_3: 51 cut_51_3 + 47 cut_47_3 + 40 cut_40_3 + 34 cut_34_3 + 33 cut_33_3 + 19 cut_19_3 - 100 use_3 <= 0
 width_4: 51 cut_51_4 + 47 cut_47_4 + 40 cut_40_4 + 34 cut_34_4 + 33 cut_33_4 + 19 cut_19_4 - 100 use_4 <= 0
 width_5: 51 cut_51_5 + 47 cut_47_5 + 40 cut_40_5 + 34 cut_34_5 + 33 cut_33_5 + 19 cut_19_5 - 100 use_5 <= 0
 width_6: 51 cut_51_6 + 47 cut_47_6 + 40 cut_40_6 + 34 cut_34_6 + 33 cut_33_6 + 19 cut_19_6 - 100 use_6 <= 0
 width_7: 51 cut_51_7 + 47 cut_47_7 + 40 cut_40_7 + 34 cut_34_7 + 33 cut_33_7 + 19 cut_19_7 - 100 use_7 <= 0
 width_8: 51 cut_51_8 + 47 cut_47_8 + 40 cut_40_8 + 34 cut_34_8 + 33 cut_33_8 + 19 cut_19_8 - 100 use_8 <= 0
 width_9: 51 cut_51_9 + 47 cut_47_9 + 40 cut_40_9 + 34 cut_34_9 + 33 cut_33_9 + 19 cut_19_9 - 100 use_9 <= 0
 width_10: 51 cut_51_10 + 47 cut_47_10 + 40 cut_40_10 + 34 cut_34_10 + 33 cut_33_10 + 19 cut_19_10 - 100 use_10 <= 0
 width_11: 51 cut_51_11 + 47 cut_47_11 + 40 cut_40_11 + 34 cut_34_11 + 33 cut_33_11 + 19 cut_19_11 - 100 use_11 <= 0
 width_12: 51 cut_51_12 + 47 cut_47_12 + 40 cut_40_12 + 34 cut_34_12 + 33 cut_33_12 + 19 cut_19_12 - 100 use_12 <= 0
General
 cut_51_1 cut_47_1 cut_40_1 cut_34_1 cut_33_1 cut_19_1
 cut_51_2 cut_47_2 cut_40_2 cut_34_2 cut_33_2 cut_19_2
 cut_51_3 cut_47_3 cut_40_3 cut_34_3 cut_33_3 cut_19_3
 cut_51_4 cut_47_4 cut_40_4 cut_34_4 cut_33_4 cut_19_4
 cut_51_5 cut_47_5 cut_40_5 cut_34_5 cut_33_5 cut_19_5
 cut_51_6 cut_47_6 cut_40_6 cut_34_6 cut_33_6 cut_19_6
 cut_51_7 cut_47_7 cut_40_7 cut_34_7 cut_33_7 cut_19_7
 cut_51_8 cut_47_8 cut_40_8 cut_34_8 cut_33_8 cut_19_8
 cut_51_9 cut_47_9 cut_40_9 cut_34_9 cut_33_9 cut_19_9
 cut_51_10 cut_47_10 cut_40_10 cut_34_10 cut_33_10 cut_19_10
 cut_51_11 cut_47_11 cut_40_11 cut_34_11 cut_33_11 cut_19_11
 cut_51_12 cut_47_12 cut_40_12 cut_34_12 cut_33_12 cut_19_12
Binary
 use_1 use_2 use_3 use_4 use_5 use_6 use_7 use_8 use_9 use_10 use_11 use_12
End
