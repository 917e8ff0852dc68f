# A survey on Kubernetes, with KubeRay 1.5.1 or later:  kubectl apply -f cluster/rayjob.yaml
# Set the image and the bucket, and put AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and
# AWS_DEFAULT_REGION in a Secret called distperiod-s3.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: distperiod
spec:
  entrypoint: >-
    python -m distperiod run s3://BUCKET/curves --out s3://BUCKET/run --address auto
    --min-period 0.1 --max-period 100
  # Each retry makes a new cluster, and the same command resumes.
  backoffLimit: 3
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # The head keeps its cores for Ray and the driver.
      template:
        spec:
          containers:
            - name: head
              image: &image REGISTRY/distperiod:0.3.0
              envFrom: &keys
                - secretRef:
                    name: distperiod-s3
              resources:
                requests: { cpu: "2", memory: 8Gi }
                limits: { cpu: "2", memory: 8Gi }
    workerGroupSpecs:
      - groupName: workers
        replicas: 1
        minReplicas: 0
        maxReplicas: 16
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                envFrom: *keys
                resources:
                  requests: { cpu: "8", memory: 16Gi }
                  limits: { cpu: "8", memory: 16Gi }
