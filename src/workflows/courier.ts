import { condition } from '@temporalio/workflow';
import type { Ledger } from '../rules/send-ledger';
import { type Flight, type L1Block, recordAttempt, summaryOf, urgencyOf } from '../rules/transactions';
import { network, signing } from './sender-activities';
import { attempt } from './support';

/** How often a refusal of the price is answered at once, rather than at the next block. */
const QUICK_REPRICINGS = 4;
/** Temporal takes 400 bytes. */
const MAX_SUMMARY_CHARACTERS = 100;

export const headline = (summaries: string[]) =>
  summaries.length === 1 ? summaries[0]?.slice(0, MAX_SUMMARY_CHARACTERS) : `${summaries.length} transactions`;

/** The part of the sender that gets signed transactions into the pools, at a price that will be mined. */
export function createCourier(ledger: Ledger) {
  const underWay = new Set<Flight>();

  /** Returns the flights that got a replacement. */
  async function reprice(flights: Flight[], checkedAt: L1Block): Promise<Flight[]> {
    const items = flights.map((flight) => {
      const { request, latest: previous, lastReply } = flight;
      const urgency = urgencyOf(previous.nonce, ledger.flights, checkedAt.timestamp);
      return { summary: summaryOf(flight), call: request?.call ?? null, previous, lastReply, ...urgency };
    });
    const summary = headline(flights.map(summaryOf));
    const signed = await attempt(signing.repriceTransactions.executeWithOptions({ summary }, [items, checkedAt]));
    return flights.filter((flight, i) => {
      const replacement = 'value' in signed && !flight.mined ? signed.value[i] : null;
      if (replacement) recordAttempt(flight, replacement);
      return replacement;
    });
  }

  async function broadcast(flights: Flight[]): Promise<void> {
    const transactions = flights.map((flight) => {
      const { nonce, hash, raw } = flight.latest;
      return { summary: summaryOf(flight), nonce, hash, raw, repeat: flight.lastReply !== null };
    });
    const summary = headline(flights.map(summaryOf));
    const replies = await network.broadcastTransactions.executeWithOptions({ summary }, [transactions]);
    for (const [i, flight] of flights.entries()) flight.lastReply = replies[i] ?? 'unknown';
  }

  /** With `unminedAt`, the flights have been out before, and may be due for a higher price or for withdrawal. */
  async function deliver(wanted: Flight[], unminedAt?: L1Block): Promise<void> {
    const flights = wanted.filter((flight) => !underWay.has(flight));
    for (const flight of flights) underWay.add(flight);
    try {
      if (unminedAt && flights.length > 0) await reprice(flights, unminedAt);
      let toSend = flights;
      for (let round = 0; toSend.length > 0; round++) {
        await broadcast(toSend);
        const outbid = toSend.filter(({ lastReply, mined }) => !mined && lastReply === 'replacement too cheap');
        const checkedAt = unminedAt ?? outbid[0]?.latest.signedAt;
        toSend = checkedAt && outbid.length > 0 && round < QUICK_REPRICINGS ? await reprice(outbid, checkedAt) : [];
      }
    } finally {
      for (const flight of flights) underWay.delete(flight);
    }
  }

  /** For flights whose urgency has just risen. A delivery that is under way was priced without knowing that. */
  async function hurry(flights: Flight[], unminedAt: L1Block): Promise<void> {
    await condition(() => flights.every((flight) => !underWay.has(flight)));
    await deliver(
      flights.filter(
        (flight) => !flight.mined && flight.checkedAt === unminedAt.hash && ledger.flights.includes(flight),
      ),
      unminedAt,
    );
  }

  return { deliver, hurry };
}
