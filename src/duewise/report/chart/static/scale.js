// Time to pixels and back, with closed time folded away or not.

const FOLDED = 0.04; // what is left of a folded span: a little, so that every time keeps a place of its own

/** The first index for which `test` holds, in a list where it then holds for all the rest. */
export function firstWhere(list, test) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(list[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** A time has a `place` along the folded axis. The places `from` to `to` fill the pixels `left` to `right`. */
export class Scale {
  left = 0;
  right = 1;

  constructor(first, last, folds) {
    this.pieces = [{ time: first, place: 0, slope: 1 }];
    for (const [from, to] of folds) {
      this.pieces.push({ time: from, place: this.place(from), slope: FOLDED });
      this.pieces.push({ time: to, place: this.place(to), slope: 1 });
    }
    this.length = this.place(last);
    [this.from, this.to] = [0, this.length];
  }

  get pixelsPerUnit() { return (this.right - this.left) / (this.to - this.from); }

  place(time) {
    const piece = this.#piece((each) => each.time > time);
    return piece.place + (time - piece.time) * piece.slope;
  }

  x(time) { return this.left + (this.place(time) - this.from) * this.pixelsPerUnit; }

  timeAt(x) {
    const place = this.from + (x - this.left) / this.pixelsPerUnit;
    const piece = this.#piece((each) => each.place > place);
    return piece.time + (place - piece.place) / piece.slope;
  }

  isFolded(time) { return this.#piece((each) => each.time >= time).slope < 1; }

  /** Shows `length` of the axis from a place on, without leaving the axis. */
  show(from, length) {
    length = Math.min(length, this.length);
    this.from = Math.min(Math.max(from, 0), this.length - length);
    this.to = this.from + length;
  }

  #piece(isBeyond) { return this.pieces[Math.max(firstWhere(this.pieces, isBeyond) - 1, 0)]; }
}
