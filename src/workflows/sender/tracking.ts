import { condition, patched } from '@temporalio/workflow';
import { applyChainStatuses, harmIfForgotten } from '../../rules/ledger/inclusion';
import { pendingFlights } from '../../rules/ledger/ledger';
import { BATCH, inBatches } from '../../rules/ledger/limits';
import { type ChainStatus, type Flight, nonceGaps, summaryOf } from '../../rules/transactions';
import { cancelWhen, isHistoryLong } from '../toolkit';
import { network, signing } from './activities';
import { headline } from './broadcaster';
import type { Sender } from './state';

/** Looks for each signed transaction at every block, until it is confirmed. What is not mined is broadcast again. */
export async function keepTracking(sender: Sender): Promise<void> {
  const { ledger, broadcaster, answer, inBackground } = sender;
  const pending = () => pendingFlights(ledger);
  let suspectedGaps: number[] = [];

  async function track(): Promise<void> {
    const watched = [...ledger.flights];
    const hashCounts = watched.map((flight) => flight.hashes.length);
    const transactions = watched.map((flight) => {
      const { latest, request, hashes, withdrawalHashes, firstSignedAt, checkedAt, mined } = flight;
      const failureWaits = request?.deadline === null ? { withdrawalHashes } : undefined;
      return { nonce: latest.nonce, summary: summaryOf(flight), hashes, firstSignedAt, checkedAt, mined, failureWaits };
    });
    const onlyDepthIsAwaited = pending().length === 0;
    const summary = onlyDepthIsAwaited ? 'Wait for confirmations' : headline(pending().map(summaryOf));
    const report = await cancelWhen(
      () => isHistoryLong() || (onlyDepthIsAwaited && pending().length > 0),
      () => network.awaitInclusion.executeWithOptions({ summary }, [transactions]),
    );
    if (!report) return;

    const seen = watched.flatMap((flight, i): [Flight, ChainStatus][] => {
      const found = report.sightings[i];
      // A replacement signed during the wait may be what took the nonce. The same block is searched again for it.
      const isOutdated = found?.state === 'displaced' && flight.hashes.length !== hashCounts[i];
      flight.checkedAt = isOutdated ? '' : report.head.hash;
      return found && !isOutdated ? [[flight, found]] : [];
    });
    ledger.lastBlock = report.head.number;
    ledger.lastBlockTime = report.head.timestamp;
    if (patched('late-copies-are-known')) ledger.confirmed ??= [];
    const taken = seen.filter(([{ request }, found]) => request && found.state === 'displaced' && found.byStranger);
    if (taken.length > 0) inBackground(signing.warnOfStrangers(taken.map(([flight]) => flight.latest.nonce)));
    const harmOf = patched('moves-are-forgotten-first') ? harmIfForgotten : () => 0;
    const { unmined, news } = applyChainStatuses(ledger, seen, harmOf);
    news.forEach(answer);
    for (const flights of inBatches(unmined)) inBackground(broadcaster.deliver(flights, report.head));

    // A reorg returns transactions to the pool, so a gap gets a block to close by itself.
    const gaps = nonceGaps(report.minedCount, ledger.flights, BATCH.count);
    sender.nonceGaps = gaps.filter((nonce) => suspectedGaps.includes(nonce));
    suspectedGaps = gaps;
  }

  for (;;) {
    sender.show();
    await condition(() => ledger.flights.length > 0 || isHistoryLong());
    if (isHistoryLong()) return;
    await track();
  }
}
