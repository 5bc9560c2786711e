// The page's side of the Python worker. Jobs run one at a time, and any job can be stopped.

const GRACE = 1500; // Milliseconds that a job gets to finish, or to notice that it should stop.

export class Python {
  #worker = null; // Null until it is needed, and again once it has been ended.
  #settle = null; // Settles the promise for the worker's next reply.
  #job = null;
  #queue = Promise.resolve();

  /** `listener` has `loading(share)`, `ready()` and `failed(reason)`. */
  constructor(settings, listener) {
    this.settings = settings;
    this.listener = listener;
    this.ask(null).result.catch(() => {});
  }

  /** Queue a request, and return a job. Its `result` is null if the job is stopped early. */
  ask(request, onReport = () => {}) {
    const job = { request, onReport, stopped: false, heard: false };
    const abandoned = new Promise((resolve) => { job.abandon = () => resolve(null); });
    const done = this.#queue.then(() => this.#do(job));
    this.#queue = done.catch(() => {});
    job.result = Promise.race([done, abandoned]);
    return job;
  }

  /** Interrupt, as Ctrl-C does. End the worker if it does not react, or on the second call. */
  stop(job) {
    const again = job.stopped;
    job.stopped = true;
    if (job !== this.#job) return job.abandon();
    if (again) return this.#end(null);
    URL.revokeObjectURL(job.token);
    setTimeout(() => job === this.#job && !job.heard && this.#end(null), 2 * GRACE);
  }

  /** Discard a job's result. The job is stopped only if it does not soon end by itself. */
  drop(job) {
    if (job !== this.#job) job.stopped = true;
    else setTimeout(() => job.stopped || this.stop(job), GRACE);
    job.abandon();
  }

  async #do(job) {
    if (!this.#worker) await this.#start();
    if (job.stopped || !job.request) return null;
    job.token = URL.createObjectURL(new Blob(["go on"]));
    this.#job = job;
    try {
      return await this.#exchange({ token: job.token, request: job.request });
    } finally {
      this.#job = null;
      URL.revokeObjectURL(job.token);
    }
  }

  async #start() {
    this.listener.loading(0);
    this.#worker = new Worker("worker.js");
    this.#worker.onerror = (event) => this.#end(new Error(event.message ?? "could not fetch worker.js"));
    this.#worker.onmessage = ({ data }) => this.#receive(data);
    try {
      await this.#exchange(this.settings);
    } catch (error) {
      this.listener.failed(error.message);
      throw error;
    }
    this.listener.ready();
  }

  #exchange(message) {
    this.#worker.postMessage(message);
    return new Promise((resolve, reject) => {
      this.#settle = (outcome) => (outcome instanceof Error ? reject : resolve)(outcome);
    });
  }

  #receive({ kind, result, reason, share, text }) {
    if (kind === "done") this.#settle(result);
    else if (kind === "failed") this.#end(new Error(reason));
    else if (kind === "heard") this.#job.heard = true;
    else if (kind === "loading") this.listener.loading(share);
    else this.#job.onReport(kind, text);
  }

  #end(outcome) {
    this.#worker.onmessage = null;
    this.#worker.terminate();
    this.#worker = null;
    this.#settle(outcome);
  }
}
