# The Spark container of a run's pod. It waits for the batch container to ask for Spark, runs the driver once, and
# leaves its exit status. Its arguments are the options of spark-submit that only the operator knows.
cd /spark || exit
trap 'kill $! 2>/dev/null; wait; exit' TERM
report() { echo "$1" >status.new && mv status.new status; }

if [[ -e log ]]; then
  # The container was killed, and has been started again.
  [[ -e status ]] || report 137
else
  until [[ -e options ]]; do sleep 1; done
  mapfile -d '' options <options
  home=${SPARK_HOME:-/opt/spark}
  if [[ -e needs-s3 ]] && ! compgen -G "$home/jars/hadoop-aws-*" >/dev/null; then
    hadoop=("$home"/jars/hadoop-client-api-*.jar)
    version=${hadoop[0]##*-}
    options+=(--packages "org.apache.hadoop:hadoop-aws:${version%.jar}")
  fi
  "$home/bin/spark-submit" "${options[@]}" "$@" spark-internal /spark/View.java View /spark > >(tee log) 2>&1 &
  wait $!
  report $?
fi
sleep infinity &
wait $!
