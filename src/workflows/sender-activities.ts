import { proxyActivities, proxyLocalActivities } from '@temporalio/workflow';
import type { SenderActivities } from '../activities/sender/activities';
import { heartbeating, oneQuickTry } from './support';

/** A local activity saves a round trip to Temporal on the way to a move. */
export const local = proxyLocalActivities<SenderActivities>(oneQuickTry);

/** Broadcasts are not local: they could then go out before the history that holds the signed bytes is written. */
export const network = proxyActivities<SenderActivities>(heartbeating);

const bulk = proxyActivities<SenderActivities>({ ...heartbeating, ...oneQuickTry, retry: { maximumAttempts: 2 } });

/**
 * A local activity holds its workflow task open, and Temporal throws a task away once 100 signals wait behind it. In a
 * burst that would happen to one task after another, so more than a few transactions are signed in an ordinary activity.
 */
const FEW = 4;

export const signerFor = (count: number) => (count > FEW ? bulk.signManyTransactions : local.signTransactions);
export const repricerFor = (count: number) => (count > FEW ? bulk.repriceManyTransactions : local.repriceTransactions);
