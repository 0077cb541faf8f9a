export type PoolReply =
  | 'accepted'
  | 'nonce spent'
  | 'replacement too cheap'
  | 'below the floor'
  | 'cannot pay'
  | 'over the fee cap'
  | 'unknown';

/** In order, since some wordings contain others. Spaces are left out: Nethermind writes in CamelCase. */
const WORDINGS: [PoolReply, string[]][] = [
  ['unknown', ['unknowntransaction']],
  ['accepted', ['alreadyknown', 'knowntransaction', 'alreadyimported', 'alreadyexists', 'alreadyinthepool']],
  ['nonce spent', ['noncetoolow', 'oldnonce', 'nonceistoolow']],
  ['replacement too cheap', ['replacement', 'couldnotreplace', 'feetoolowtocompete']],
  ['cannot pay', ['insufficientfunds', 'upfrontcostexceeds']],
  ['over the fee cap', ['exceedstheconfiguredcap', 'feecapexceeded']],
  ['below the floor', ['underpriced', 'belowminimum', 'belowconfiguredminimum', 'feetoolow', 'lessthanblockbasefee']],
];

/** What a node's refusal of a transaction means. Words that are not recognised leave the outcome unknown. */
export function classifyPoolError(message: string): PoolReply {
  const letters = message.toLowerCase().replace(/[^a-z]/g, '');
  return WORDINGS.find(([, wordings]) => wordings.some((wording) => letters.includes(wording)))?.[0] ?? 'unknown';
}
