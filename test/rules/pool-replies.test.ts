import { classifyPoolError } from '../../src/rules/pool-replies';

const wordings = {
  accepted: ['already known', 'AlreadyKnown', 'Known transaction', 'transaction already imported'],
  'nonce spent': ['nonce too low', 'OldNonce'],
  'replacement too cheap': [
    'replacement transaction underpriced',
    'could not replace existing tx',
    'ReplacementNotAllowed',
    'FeeTooLowToCompete',
  ],
  'below the floor': [
    'transaction underpriced',
    'transaction gas price below minimum',
    'FeeTooLow',
    'Gas price below configured minimum gas price',
    'max fee per gas less than block base fee',
  ],
  'cannot pay': ['insufficient funds', 'InsufficientFunds', 'Upfront cost exceeds account balance'],
  'over the fee cap': ['exceeds the configured cap', 'Transaction fee cap exceeded'],
  unknown: ['', 'txpool is full', 'nonce too high', 'unknown transaction type', 'internal error'],
};

test.each(Object.entries(wordings))('T10: each wording of "%s", in any case and surroundings', (meaning, texts) => {
  for (const text of texts) {
    for (const message of [text, text.toUpperCase(), `rpc error: ${text}: address 0x12ab, have 1 want 2`]) {
      expect([message, classifyPoolError(message)]).toEqual([message, meaning]);
    }
  }
});
