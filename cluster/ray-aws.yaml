# An autoscaling cluster of spot machines on AWS. Set the region, the image and the profile.
#
#   ray up cluster/ray-aws.yaml             # also gives the nodes your token
#   ray dashboard cluster/ray-aws.yaml      # forwards the Jobs server to 127.0.0.1:8265
#   distperiod submit --address http://127.0.0.1:8265 -- run s3://BUCKET/curves --out s3://BUCKET/run
#   ray down cluster/ray-aws.yaml
cluster_name: distperiod
max_workers: 16
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-east-1
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

docker:
  image: REGISTRY/distperiod:0.1.0
  container_name: distperiod

head_node_type: head
available_node_types:
  head:
    resources: { CPU: 0 }
    node_config:
      InstanceType: m6i.xlarge
  worker:
    min_workers: 0
    max_workers: 16
    resources: {}
    node_config:
      InstanceType: c6i.8xlarge
      InstanceMarketOptions: { MarketType: spot }
      # An instance profile that may read and write the bucket.
      IamInstanceProfile: { Name: PROFILE }

# The image holds everything.
setup_commands: []
head_setup_commands: []

head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; ray start --head --port=6379 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379
