package dev.pleat.kernels.internal.cpu;

import static dev.pleat.kernels.internal.encoding.Packed.STRIP_ROWS;

import dev.pleat.kernels.internal.device.Buffer;
import dev.pleat.kernels.internal.device.Product;
import dev.pleat.kernels.internal.encoding.Packed;
import dev.pleat.kernels.internal.encoding.Sizes;
import dev.pleat.kernels.internal.platform.ThreadPool;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;

/** Runs a dispatch of products: stages each input once, and cuts the matrices into tasks of a few strips. */
final class Multiplier {
    /** Enough tasks that no thread waits long for the last one. */
    private static final int TASKS_PER_THREAD = 8;

    private static final int STAGED_PER_TASK = 8;

    /** A multiple of every tile's token count. */
    private static final int TOKEN_UNIT = 12;

    private final KernelSet kernels;
    private final Workers workers;
    private final IdentityHashMap<Packed, Bound> bound = new IdentityHashMap<>();
    // These lists only grow, and their first entries are refilled by each dispatch.
    private final List<Input> inputs = new ArrayList<>();
    private final List<Job> jobs = new ArrayList<>();
    private final ThreadPool.Task stage = this::stage;
    private final ThreadPool.Task multiply = this::multiply;
    private int inputCount;
    private int jobCount;

    Multiplier(KernelSet kernels, Workers workers) {
        this.kernels = kernels;
        this.workers = workers;
    }

    String kernelName(Packed weights) {
        return kernels.forGenerated(weights).name();
    }

    StripKernel promptKernel(Packed weights) {
        return bind(weights).prompt();
    }

    void run(Product[] products) {
        inputCount = 0;
        jobCount = 0;
        long strips = 0;
        for (Product product : products) {
            Buffer input = product.input();
            if (input.width() != product.weights().columns()) {
                throw new IllegalArgumentException(input.width() + " values cannot multiply " + product.weights());
            }
            product.output().reshapeLike(input, product.weights().rows());
            Bound kernel = bind(product.weights());
            addJob(product, kernel.generated(), 0, input.generatedRows());
            addJob(product, kernel.prompt(), input.generatedRows(), input.rows() - input.generatedRows());
            strips += product.weights().strips();
        }

        int tasks = 0;
        long cost = 0;
        for (int i = 0; i < inputCount; i++) {
            Input input = inputs.get(i);
            input.firstTask = tasks;
            tasks += Sizes.divideUp(input.operand.tokens(), STAGED_PER_TASK);
            cost += (long) input.operand.tokens() * input.operand.columns() / 4;
        }
        workers.run(tasks, cost, stage);

        // Small matrices have few tasks, which would leave a thread idle if they came last.
        for (int i = 1; i < jobCount; i++) {
            for (int k = i;
                    k > 0
                            && jobs.get(k).weights().strips()
                                    < jobs.get(k - 1).weights().strips();
                    k--) {
                Collections.swap(jobs, k, k - 1);
            }
        }
        tasks = 0;
        cost = 0;
        for (int i = 0; i < jobCount; i++) {
            Job job = jobs.get(i);
            tasks += job.cut(tasks, strips);
            cost += job.tokens() * job.weights().bytes();
        }
        workers.run(tasks, cost, multiply);
    }

    void release(Packed weights) {
        bound.remove(weights);
    }

    void clear() {
        bound.clear();
        inputs.clear();
        jobs.clear();
    }

    private Bound bind(Packed weights) {
        Bound kernel = bound.get(weights);
        if (kernel == null) {
            kernel = new Bound(kernels.forGenerated(weights), kernels.forPrompts(weights));
            bound.put(weights, kernel);
        }
        return kernel;
    }

    private void addJob(Product product, StripKernel kernel, int firstRow, int rows) {
        if (rows > 0) {
            if (jobCount == jobs.size()) {
                jobs.add(new Job());
            }
            Job job = jobs.get(jobCount++);
            job.product = product;
            job.kernel = kernel;
            job.input = inputFor(CpuBuffer.of(product.input()), kernel.staging(), firstRow, rows);
        }
    }

    private Input inputFor(CpuBuffer buffer, Staging staging, int firstRow, int rows) {
        for (int i = 0; i < inputCount; i++) {
            Input input = inputs.get(i);
            if (input.buffer.equals(buffer) && input.firstRow == firstRow && input.staging.equals(staging)) {
                return input;
            }
        }
        if (inputCount == inputs.size()) {
            inputs.add(new Input());
        }
        Input input = inputs.get(inputCount++);
        input.buffer = buffer;
        input.staging = staging;
        input.firstRow = firstRow;
        input.operand.reshape(rows, buffer.width());
        staging.reserve(input.operand);
        return input;
    }

    private void stage(int task, int worker) {
        int index = inputCount - 1;
        while (inputs.get(index).firstTask > task) {
            index--;
        }
        inputs.get(index).stage(task, workers.scratch(worker));
    }

    private void multiply(int task, int worker) {
        int index = jobCount - 1;
        while (jobs.get(index).firstTask > task) {
            index--;
        }
        jobs.get(index).run(task, workers.scratch(worker));
    }

    private record Bound(StripKernel generated, StripKernel prompt) {}

    /** One phase's rows of a buffer, in one staging. */
    @SuppressWarnings("NullAway.Init") // filled in by each dispatch
    private static final class Input {
        final Operand operand = new Operand();
        CpuBuffer buffer;
        Staging staging;
        int firstRow;
        int firstTask;

        void stage(int task, Scratch scratch) {
            int first = (task - firstTask) * STAGED_PER_TASK;
            for (int token = first; token < Math.min(operand.tokens(), first + STAGED_PER_TASK); token++) {
                staging.stage(buffer.values(), buffer.at(firstRow + token), operand, token, scratch);
            }
        }
    }

    /** One phase of one product. */
    @SuppressWarnings("NullAway.Init") // filled in by each dispatch
    private final class Job {
        Product product;
        StripKernel kernel;
        Input input;
        int firstTask;
        private int stripsPerTask;
        private int tokensPerTask;
        private int stripTasks;

        Packed weights() {
            return product.weights();
        }

        int tokens() {
            return input.operand.tokens();
        }

        /** Sizes its tasks, given the strips in the whole dispatch, and says how many there are. */
        int cut(int firstTask, long allStrips) {
            this.firstTask = firstTask;
            int wanted = workers.threads() == 1 ? 1 : workers.threads() * TASKS_PER_THREAD;
            stripsPerTask = (int) Math.max(2, Math.min(StripKernel.MAX_STRIPS, allStrips / wanted)) & ~1;
            stripTasks = Sizes.divideUp(weights().strips(), stripsPerTask);
            // Tokens are split only if there are too few strips, since each part decodes the weights again.
            int parts = (int) Math.max(1, 2L * wanted / (allStrips + TASKS_PER_THREAD));
            tokensPerTask =
                    Math.min(StripKernel.MAX_TOKENS, Sizes.roundUp(Sizes.divideUp(tokens(), parts), TOKEN_UNIT));
            return stripTasks * Sizes.divideUp(tokens(), tokensPerTask);
        }

        void run(int task, Scratch scratch) {
            int firstStrip = (task - firstTask) % stripTasks * stripsPerTask;
            int firstToken = (task - firstTask) / stripTasks * tokensPerTask;
            int strips = Math.min(stripsPerTask, weights().strips() - firstStrip);
            int tokens = Math.min(tokensPerTask, tokens() - firstToken);
            kernel.multiply(input.operand, firstToken, tokens, firstStrip, strips, scratch);

            CpuBuffer output = CpuBuffer.of(product.output());
            float[] bias = product.bias();
            int first = firstStrip * STRIP_ROWS;
            int count = Math.min(strips * STRIP_ROWS, weights().rows() - first);
            int to = output.at(input.firstRow + firstToken) + first;
            RowKernels rows = kernels.rows();
            if (bias != null) {
                rows.addRows(scratch.sums, 0, Tiles.STRIDE, bias, first, 0, tokens, count, scratch);
            }
            if (product.accumulate()) {
                rows.addRows(
                        output.values(), to, output.stride(), scratch.sums, 0, Tiles.STRIDE, tokens, count, scratch);
                return;
            }
            for (int token = 0; token < tokens; token++) {
                System.arraycopy(
                        scratch.sums, token * Tiles.STRIDE, output.values(), to + token * output.stride(), count);
            }
        }
    }
}
