/** Bounds the memory that requests in flight hold together. */
import { HeadraceError } from '../../../pipeline/errors.ts';

export interface Share {
  /** Throws `overloaded` when the budget would be overdrawn. */
  take(bytes: number): void;
  release(): void;
}

export class Budget {
  #left: number;

  constructor(bytes: number) {
    this.#left = bytes;
  }

  /** A request is charged for what it has sent and not for what it announces, so a slow one holds little. */
  share(): Share {
    let taken = 0;
    return {
      take: (bytes) => {
        if (bytes > this.#left) {
          throw new HeadraceError('overloaded', 'Too much is in flight. Nothing was written: send it again shortly.');
        }
        this.#left -= bytes;
        taken += bytes;
      },
      release: () => {
        this.#left += taken;
        taken = 0;
      },
    };
  }
}
