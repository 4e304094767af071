/* The `bubbles` command: from marks on video frames to sites, maxima, frequencies and density. */
#ifndef CF_AVERAGE_BUBBLES_H
#define CF_AVERAGE_BUBBLES_H

#include "model/method.h"

extern const cf_method cf_bubbles_method;

#endif
