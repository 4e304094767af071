/* The audit: how well models match a table, where they do not, and whether their formulas are
 * sound between the data. With no table it checks the formulas alone. */
#ifndef CF_AUDIT_AUDIT_H
#define CF_AUDIT_AUDIT_H

#include "model/method.h"

extern const cf_method cf_audit_method;

#endif
