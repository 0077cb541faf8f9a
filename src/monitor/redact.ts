import type { ProxySettings, Settings } from '../config/settings';

export type Redact = (text: string) => string;

const HIDDEN = '[hidden]';
const SECRET_FIELD =
  /^(privateKey|mnemonic|key|.*password|.*secret|accessKeyId|secretAccessKey|sessionToken|TEMPORAL_(API_KEY|TLS_CLIENT_KEY_DATA|GRPC_META_.*))$/i;
/** Shown to people on purpose. */
const PUBLIC_FIELD = /^uiUrl$/;
/** Parts of providers' paths that are also words in ordinary messages. */
const PLAIN_WORDS =
  /^((ethereum|eth|arbitrum|arb|kroma|nova|one|mainnet|testnet|devnet|sepolia|holesky|hoodi|services|webhooks?|alerts?|rpc|jsonrpc|api|archive|node|websocket|ws|execution|validator|rollup|prover|signer|endpoint|default|true|false|v\d|l\d)[-_]?)+$/i;
/** Below this length a secret is hidden only where it stands alone, or it would eat into other words. */
const DISTINCTIVE_LENGTH = 8;
// Stops at quotes and backslashes, so that a line of JSON stays JSON.
const URL_IN_TEXT = /\b((?:https?|wss?):\/\/)([^\s/"\\]*@)?([^\s/?#"'\\<>),;]+)([/?#][^\s"'\\<>)]*)?/gi;

/** Returns a function that hides every secret of these settings, wherever in a text it turns up. */
export function createRedactor(settings: Partial<Settings> | ProxySettings): Redact {
  const secrets = new Set<string>();
  const privateHosts = new Set<string>();

  for (const [field, value] of stringsOf(settings)) {
    if (SECRET_FIELD.test(field)) {
      for (const part of partsOfSecret(value)) secrets.add(part);
    } else if (!PUBLIC_FIELD.test(field) && /^(https?|wss?):/i.test(value) && URL.canParse(value)) {
      const url = new URL(value);
      privateHosts.add(url.host);
      for (const token of tokensOfUrl(url)) secrets.add(token);
    }
  }

  const spellings = [...new Set([...secrets].flatMap(spellingsOf))].filter((text) => text.length >= 3);
  const patterns = spellings.sort((a, b) => b.length - a.length).map(patternOf);
  const anySecret = patterns.length > 0 ? new RegExp(patterns.join('|'), 'gi') : undefined;

  function hideInUrl(_: string, scheme: string, userinfo: string | undefined, host: string, rest = ''): string {
    const isPrivate = URL.canParse(scheme + host) && privateHosts.has(new URL(scheme + host).host);
    const [, path = '', punctuation = ''] = /^(.*?)([.,:;]?)$/.exec(rest) ?? [];
    const shown = isPrivate && path.length > 1 ? `/${HIDDEN}${punctuation}` : rest;
    return `${scheme}${userinfo ? `${HIDDEN}@` : ''}${host}${shown}`;
  }

  return (text) => (anySecret ? text.replace(anySecret, HIDDEN) : text).replace(URL_IN_TEXT, hideInUrl);
}

/** Walks the settings, so that a rollup's URLs and secrets are covered without being listed here. */
function stringsOf(value: unknown, field = ''): [field: string, value: string][] {
  if (typeof value === 'string') return [[field, value]];
  if (typeof value !== 'object' || value === null) return [];
  return Object.entries(value).flatMap(([name, inner]) => stringsOf(inner, Array.isArray(value) ? field : name));
}

function partsOfSecret(secret: string): string[] {
  const pemLines = secret.includes('-----') ? secret.split('\n').filter((line) => /^[\w+/=]{16,}$/.test(line)) : [];
  return [secret, secret.replace(/^(0x(?=[0-9a-f]{64}$)|Bearer )/i, ''), ...pemLines];
}

/** What a server might echo on its own: "invalid project id abc123". */
function tokensOfUrl(url: URL): string[] {
  const pieces = [
    url.username,
    ...url.pathname.split('/'),
    ...url.search.split(/[?&]/).map((p) => p.replace(/^[^=]*=/, '')),
  ];
  const tokens = pieces.filter((piece) => piece.length >= DISTINCTIVE_LENGTH && !PLAIN_WORDS.test(piece));
  const target = url.pathname.slice(1) + url.search;
  if (/[/?]./.test(target) && target.length >= DISTINCTIVE_LENGTH) tokens.push(target);
  if (url.password) tokens.push(url.password);
  if (url.username || url.password) {
    tokens.push(Buffer.from(`${decode(url.username)}:${decode(url.password)}`).toString('base64'));
  }
  return tokens.flatMap((token) => [token, decode(token)]);
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function spellingsOf(secret: string): string[] {
  const inJson = (text: string) => JSON.stringify(text).slice(1, -1);
  return [secret, inJson(secret), inJson(inJson(secret)), encodeURIComponent(secret)];
}

function patternOf(secret: string): string {
  const escaped = secret.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
  return secret.length >= DISTINCTIVE_LENGTH ? escaped : `(?<![a-z0-9])${escaped}(?![a-z0-9])`;
}
