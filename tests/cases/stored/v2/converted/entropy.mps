NAME problem
OBJSENSE
 MAX
ROWS
 N OBJ
 E r0
 E r1
 E r2
 E r3
 E r4
 E r5
 E r6
 E r7
 E r8
 E r9
 E r10
 E r11
 E r12
 E r13
 E r14
 E r15
 E r16
 E r17
 E r18
 E r19
COLUMNS
 x0 r0 1.0
 x0 r1 1.0
 x0 r3 1.0
 x1 r0 1.0
 x1 r1 2.0
 x1 r6 1.0
 x2 r0 1.0
 x2 r1 3.0
 x2 r9 1.0
 x3 r0 1.0
 x3 r1 4.0
 x3 r12 1.0
 x4 r0 1.0
 x4 r1 5.0
 x4 r15 1.0
 x5 r0 1.0
 x5 r1 6.0
 x5 r18 1.0
 x6 OBJ 1.0
 x6 r4 1.0
 x7 OBJ 1.0
 x7 r7 1.0
 x8 OBJ 1.0
 x8 r10 1.0
 x9 OBJ 1.0
 x9 r13 1.0
 x10 OBJ 1.0
 x10 r16 1.0
 x11 OBJ 1.0
 x11 r19 1.0
 slack_r2 r2 -1.0
 slack_r3 r3 -1.0
 slack_r4 r4 -1.0
 slack_r5 r5 -1.0
 slack_r6 r6 -1.0
 slack_r7 r7 -1.0
 slack_r8 r8 -1.0
 slack_r9 r9 -1.0
 slack_r10 r10 -1.0
 slack_r11 r11 -1.0
 slack_r12 r12 -1.0
 slack_r13 r13 -1.0
 slack_r14 r14 -1.0
 slack_r15 r15 -1.0
 slack_r16 r16 -1.0
 slack_r17 r17 -1.0
 slack_r18 r18 -1.0
 slack_r19 r19 -1.0
RHS
 RHS r0 1.0
 RHS r1 4.5
 RHS r2 -1.0
 RHS r5 -1.0
 RHS r8 -1.0
 RHS r11 -1.0
 RHS r14 -1.0
 RHS r17 -1.0
BOUNDS
 FR BND x0
 FR BND x1
 FR BND x2
 FR BND x3
 FR BND x4
 FR BND x5
 FR BND x6
 FR BND x7
 FR BND x8
 FR BND x9
 FR BND x10
 FR BND x11
 FR BND slack_r2
 FR BND slack_r3
 FR BND slack_r4
 FR BND slack_r5
 FR BND slack_r6
 FR BND slack_r7
 FR BND slack_r8
 FR BND slack_r9
 FR BND slack_r10
 FR BND slack_r11
 FR BND slack_r12
 FR BND slack_r13
 FR BND slack_r14
 FR BND slack_r15
 FR BND slack_r16
 FR BND slack_r17
 FR BND slack_r18
 FR BND slack_r19
CSECTION cone1 0.0 PEXP
 slack_r2
 slack_r3
 slack_r4
CSECTION cone2 0.0 PEXP
 slack_r5
 slack_r6
 slack_r7
CSECTION cone3 0.0 PEXP
 slack_r8
 slack_r9
 slack_r10
CSECTION cone4 0.0 PEXP
 slack_r11
 slack_r12
 slack_r13
CSECTION cone5 0.0 PEXP
 slack_r14
 slack_r15
 slack_r16
CSECTION cone6 0.0 PEXP
 slack_r17
 slack_r18
 slack_r19
ENDATA
