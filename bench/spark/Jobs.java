import static org.apache.spark.sql.functions.*;

import java.nio.charset.StandardCharsets;
import java.time.Instant;
import org.apache.kafka.common.utils.Utils;
import org.apache.spark.api.java.function.VoidFunction2;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.api.java.UDF1;
import org.apache.spark.sql.streaming.StreamingQueryListener;
import org.apache.spark.sql.streaming.StreamingQueryProgress;
import org.apache.spark.sql.types.DataTypes;

/** The examples' main jobs on Spark Structured Streaming, writing Headrace's rows. bench/spark.ts sets the properties. */
public class Jobs {
  public static void main(String[] arguments) throws Exception {
    SparkSession spark = SparkSession.builder().getOrCreate();
    spark.streams().addListener(new BatchLog());
    Dataset<Row> records = spark.readStream().format("kafka")
        .option("kafka.bootstrap.servers", setting("kafka"))
        .option("subscribe", setting("topic"))
        .option("startingOffsets", "earliest")
        .option("maxOffsetsPerTrigger", setting("offsets"))
        .option("kafka.isolation.level", "read_committed")
        .option("kafka.max.poll.records", "50000")
        .option("kafka.max.partition.fetch.bytes", "4194304")
        .option("kafka.receive.buffer.bytes", "-1")
        .load()
        .selectExpr("partition", "offset", "cast(value as string) as line");
    if (setting("work").equals("posts")) {
      run(mentions(records), (batch, id) -> save(counts(batch, id)));
    } else {
      run(parties(records), (batch, id) -> save(batch));
    }
  }

  static void run(Dataset<Row> stream, VoidFunction2<Dataset<Row>, Long> sink) throws Exception {
    stream.writeStream().option("checkpointLocation", setting("checkpoint")).foreachBatch(sink).start().awaitTermination();
  }

  static Dataset<Row> mentions(Dataset<Row> records) {
    return records
        .selectExpr("from_json(line, 'timestamp long, tweet string') as post")
        .select(
            expr("post.timestamp div 300000 * 300000000").as("time"),
            explode(regexp_extract_all(col("post.tweet"), lit("#([\\p{L}\\p{M}\\p{Nd}_]+)"), lit(1))).as("hashtag"))
        .selectExpr("time", "lower(hashtag) as hashtag");
  }

  /** Spark repeats a failed batch under the same id, so partial counts named by it are exact, with no state store. */
  static Dataset<Row> counts(Dataset<Row> mentions, long batch) {
    return mentions.groupBy("time", "hashtag").count().select(
        to_json(array(col("hashtag"))).as("key"),
        col("time"),
        lit(setting("feed") + ".0." + batch).as("origin"),
        to_json(array(lit(setting("revision")), col("count").cast("string"))).as("value"),
        lit(1L).as("version"));
  }

  static Dataset<Row> parties(Dataset<Row> records) {
    Column shared = array(text(3), text(25), text(26), micros(16), micros(17), micros(18), micros(19),
        text(37), text(30), text(34), text(35), text(41));
    Column both = array(
        struct(text(7).as("number"), lit("sent").as("direction"), text(10).as("peer")),
        struct(text(10).as("number"), lit("received").as("direction"), text(7).as("peer")));
    return records
        .select(col("partition"), col("offset"), split(col("line"), "\\|", 43).as("fields"))
        .select(
            concat_ws(".", lit(setting("feed")), col("partition"), col("offset"), lit("0")).as("origin"),
            col("offset").plus(1).as("version"),
            micros(4).cast("long").as("time"),
            shared.as("shared"),
            both.as("both"))
        .selectExpr("origin", "version", "time", "shared", "inline(both)")
        .select(
            to_json(array(col("number"))).as("key"),
            col("time"),
            col("origin"),
            to_json(concat(array(lit(setting("revision")), col("direction"), col("peer")), col("shared"))).as("value"),
            col("version"));
  }

  static Column text(int index) {
    return nullif(col("fields").getItem(index), lit(""));
  }

  /** A cast is Spark's quickest way to read a time. */
  static Column micros(int index) {
    return unix_micros(col("fields").getItem(index).cast("timestamp")).cast("string");
  }

  static void save(Dataset<Row> rows) {
    int shards = Integer.parseInt(setting("shards"));
    // Both tables have one key column, whose JSON text is the key without its brackets.
    UDF1<String, Integer> shardOf =
        key -> Utils.toPositive(Utils.murmur2(key.substring(1, key.length() - 1).getBytes(StandardCharsets.UTF_8))) % shards;
    Column range = expr("time div " + setting("rangeMicros"));
    rows.withColumn("part", concat_ws("/", lit("speed/1"), range, udf(shardOf, DataTypes.IntegerType).apply(col("key"))))
        .write().format("org.apache.spark.sql.cassandra")
        .option("keyspace", setting("keyspace"))
        .option("table", setting("table"))
        .option("writetime", "version")
        .mode("append")
        .save();
  }

  static String setting(String name) {
    return System.getProperty("bench." + name);
  }

  /** Logs each batch in the form that Headrace's stream worker does. */
  static class BatchLog extends StreamingQueryListener {
    @Override
    public void onQueryProgress(QueryProgressEvent event) {
      StreamingQueryProgress progress = event.progress();
      long ended = Instant.parse(progress.timestamp()).toEpochMilli() + progress.batchDuration();
      System.err.println("{\"msg\":\"batch\",\"records\":" + progress.numInputRows()
          + ",\"millis\":" + progress.batchDuration() + ",\"time\":" + ended + "}");
    }

    @Override
    public void onQueryStarted(QueryStartedEvent event) {}

    @Override
    public void onQueryTerminated(QueryTerminatedEvent event) {}
  }
}
