import { POLLERR, POLLET, POLLHUP, Pollhead, pollheadClean, pollwakeup } from '@ports/ddi-chpoll';

/** `modern` keeps the contract, `old` knows nothing of POLLET, `headless` never signals. */
export type Style = 'modern' | 'old' | 'headless';

/** A driver whose state the test sets. It gives its pollhead only when it must. */
export class Device {
  pollhead = new Pollhead();
  failure: Error | undefined;
  calls: [events: number, anyyet: boolean][] = [];

  constructor(
    public state = 0,
    readonly style: Style = 'modern',
  ) {}

  chpoll(events: number, anyyet: boolean) {
    this.calls.push([events, anyyet]);
    if (this.failure) throw this.failure;
    const revents = this.state & (events | POLLHUP | POLLERR);
    const due = (revents === 0 && !anyyet) || (this.style === 'modern' && events & POLLET);
    return due && this.style !== 'headless' ? { revents, pollhead: this.pollhead } : { revents };
  }

  raise(bits: number) {
    this.state |= bits;
    pollwakeup(this.pollhead, bits);
  }

  close() {
    this.failure = errno('EBADF');
    pollwakeup(this.pollhead, POLLERR);
    pollheadClean(this.pollhead);
  }
}

export const errno = (code: string) => Object.assign(new Error(code), { code });
