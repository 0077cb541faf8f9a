import type { Alert } from '../rules/status';

export type AlertContext = { rollup: string; account: string | null; link?: string | undefined };

const MAX_MESSAGE_CHARS = 1500;
const SEVERITY_MARKS = { info: 'ℹ️', warning: '⚠️', critical: '🚨' };

/**
 * Posts one alert as Slack-compatible JSON: `text` for people, `alert` for programs. A webhook's URL is its
 * password, so the error thrown here carries neither the URL nor anything that could quote it.
 */
export async function postAlert(url: string, alert: Alert, context: AlertContext, timeoutMs = 10_000): Promise<void> {
  const body = JSON.stringify({
    text: slackText(alert, context),
    unfurl_links: false,
    unfurl_media: false,
    alert: { ...alert, message: shorten(alert.message), ...context },
  });
  const status = await post(url, body, timeoutMs).catch((error: unknown) => {
    throw new Error(`The alert webhook ${describeFailure(error, timeoutMs)}. Check VALIDATOR_ALERT_WEBHOOK_URL.`);
  });
  if (status >= 300) throw new Error(`The alert webhook answered HTTP ${status}. Check VALIDATOR_ALERT_WEBHOOK_URL.`);
}

async function post(url: string, body: string, timeoutMs: number): Promise<number> {
  const target = new URL(url);
  const headers = new Headers({ 'content-type': 'application/json' });
  // fetch refuses a URL that holds credentials.
  if (target.username || target.password) {
    const credentials = decodeURIComponent(`${target.username}:${target.password}`);
    headers.set('authorization', `Basic ${Buffer.from(credentials).toString('base64')}`);
    Object.assign(target, { username: '', password: '' });
  }
  // Following a redirect would turn the POST into a GET and lose the alert unnoticed.
  const response = await fetch(target, {
    method: 'POST',
    headers,
    body,
    redirect: 'manual',
    signal: AbortSignal.timeout(timeoutMs),
  });
  await response.body?.cancel().catch(() => {});
  return response.status;
}

function slackText({ severity, kind, message }: Alert, { rollup, account, link }: AlertContext): string {
  const who = escapeText(account ? `${rollup} validator ${account}` : `${rollup} watchtower`);
  const lines = [`${SEVERITY_MARKS[severity]} *${kind}* (${severity}), ${who}`, escapeText(shorten(message))];
  if (link) lines.push(`<${escapeMarkup(link.replaceAll('|', '%7C'))}|Open the workflow>`);
  return lines.join('\n');
}

/** Outside text must not ping a channel, hide a link behind a label or pass for a second alert. */
function escapeText(text: string): string {
  return escapeMarkup(text)
    .replace(/[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]+/gu, ' ')
    .replaceAll('@', '@\u200b')
    .replaceAll('](', ']\u200b(');
}

function escapeMarkup(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

function shorten(text: string): string {
  return text.length > MAX_MESSAGE_CHARS ? `${text.slice(0, MAX_MESSAGE_CHARS).replace(/\p{Surrogate}$/u, '')}…` : text;
}

function describeFailure(error: unknown, timeoutMs: number): string {
  const { name, cause } = error as { name?: string; cause?: { code?: unknown } };
  if (name === 'TimeoutError') return `did not answer within ${timeoutMs / 1000} s`;
  return typeof cause?.code === 'string' ? `could not be reached (${cause.code})` : 'could not be reached';
}
