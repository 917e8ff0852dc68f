# An autoscaling cluster of spot machines on AWS. Set the region and the image, and make two
# instance profiles, each with a role of the same name that may read and write the bucket:
#
#   distperiod-worker   nothing more
#   distperiod-head     also aws-head-policy.json, beside this file, so that it can start workers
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
  image: REGISTRY/distperiod:0.3.0
  container_name: distperiod

head_node_type: head
available_node_types:
  head:
    resources: { CPU: 0 }
    node_config:
      InstanceType: m6i.xlarge
      # Ray's default role lacks iam:PassRole, and so cannot start workers that have a profile.
      IamInstanceProfile: { Name: distperiod-head }
      # The last step keeps 32 bytes for each object in temporary files.
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: { VolumeSize: 150, VolumeType: gp3 }
  worker:
    min_workers: 0
    max_workers: 16
    resources: {}
    node_config:
      InstanceType: c6i.8xlarge
      InstanceMarketOptions: { MarketType: spot }
      IamInstanceProfile: { Name: distperiod-worker }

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
