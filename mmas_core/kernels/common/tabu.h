/* This header describes an ant's tabu bits. There is one for each city, and it is set while the
 * city is open, which means that the ant has yet to visit it. tabu_avx512.h and tabu_avx2.h look up
 * the bits of a whole vector of cities. */
#pragma once

/* Tabu bits are stored in words of this many. */
#define MMAS_WORD_BITS 64
/* A page is this many tabu bits, which fill two cache lines. A look-up reads whole pages. */
#define MMAS_PAGE 1024
