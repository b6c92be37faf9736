/* Whether a retirement or a migration fits, what it moves where, and at what cost. No disk I/O. */
#ifndef LFS_CLEANER_FORECAST_H
#define LFS_CLEANER_FORECAST_H

#include "cleaner/duty.h"

/* These two fill in the order's sources, or its heir. */
int lfs_choose_retirement(struct lfs_pool *pool, struct lfs_order *order);
int lfs_choose_migration(struct lfs_pool *pool, double worst_percent, struct lfs_order *order);

/* Says why the order cannot be carried out, or fills in the forecast. */
int lfs_forecast_move(struct lfs_pool *pool, const struct lfs_order *order,
                      struct lfs_forecast *forecast, struct lfs_error *error);

#endif
