AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: everstate, a serverless entity store that remembers every change

Parameters:
  ClerkIssuer:
    Type: String
    Default: ""
    AllowedPattern: ^(https://\S+)?$
    Description: Your Clerk Frontend API URL. Leave it empty to get a Cognito user pool instead.
  ClerkAuthorizedParties:
    Type: String
    Default: ""
    Description: Comma-separated origins, one of which a Clerk token's azp must be. Empty accepts any.
  HostedSignInPrefix:
    Type: String
    Default: ""
    AllowedPattern: ^([a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?)?$
    Description: Offer Cognito's own sign-in page, at this prefix of amazoncognito.com. Leave it empty for none.
  OpenSignUp:
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
    Description: Let anyone make a Cognito account of their own, in the default tenant and with no rights there.
  RequireTotp:
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
    Description: Make every Cognito user sign in with an authenticator app. Otherwise each may choose to.
  CorsOrigins:
    Type: CommaDelimitedList
    Default: "*"
    Description: Origins whose pages may call the API. Credentials travel in headers, never in cookies.
  ThrottleRate:
    Type: Number
    Default: 500
    Description: Steady requests a second, per route.
  ThrottleBurst:
    Type: Number
    Default: 1000
    Description: Requests that may arrive at once, per route.
  LogRetentionDays:
    Type: Number
    Default: 30
    Description: Days for which access logs and function logs are kept.
    AllowedValues: [1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653]
  PurgeAfterDays:
    Type: Number
    Default: 30
    MinValue: 0
    Description: Days after which a deleted dataset entity is erased for good.
  AlarmTopicArn:
    Type: String
    Default: ""
    AllowedPattern: ^(arn:\S+)?$
    Description: An SNS topic to tell when an alarm starts or ends. Leave it empty for none.
  Architecture:
    Type: String
    Default: arm64
    AllowedValues: [arm64, x86_64]
    Description: The functions' processor. Give sam build and sam deploy the same value.
  DeletionProtection:
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
    Description: Refuse to delete the table and the user pool, even in the rollback of a first deployment.
  SnapStart:
    Type: String
    Default: "false"
    AllowedValues: ["false", "true"]
    Description: Start the API's functions from snapshots. Each costs about $3.90 a month per GB of its memory.
  Tracing:
    Type: String
    Default: Disabled
    AllowedValues: [Disabled, Active]
    Description: Send a sample of every function's invocations to X-Ray.
  WarmThroughput:
    Type: String
    Default: ""
    AllowedPattern: ^([4-9][0-9]{3}|[1-9][0-9]{4,})?$
    ConstraintDescription: must be empty, or a whole number from 4000
    Description: Write units a second to make the table and its index ready for. It is billed once, and cannot be lowered.
  DomainName:
    Type: String
    Default: ""
    AllowedPattern: ^([a-z0-9-]+(\.[a-z0-9-]+)+)?$
    Description: A name of your own for the API, such as data.example.com. Leave it empty for none.
  CertificateArn:
    Type: String
    Default: ""
    AllowedPattern: ^(arn:\S+)?$
    Description: An ACM certificate for DomainName, in the stack's region.
  ProcessorFunctions:
    Type: String
    Default: ""
    AllowedPattern: ^(arn:[\w:-]+:function:[\w:-]+(,arn:[\w:-]+:function:[\w:-]+)*)?$
    Description: Comma-separated ARNs of the only Lambda functions that workflows may call. Leave it empty for none.
  ProcessorRoutes:
    Type: String
    Default: ""
    AllowedPattern: ^([^,=]+/[^,=/]+=[\w:-]+(,[^,=]+/[^,=/]+=[\w:-]+)*)?$
    Description: Which of them takes whose calls, as comma-separated tenant/tag=function. A tenant or a tag may be *.
  MapTiles:
    Type: String
    Default: ""
    AllowedPattern: ^(https://[A-Za-z0-9.-]+(:[0-9]+)?/\S*)?$
    Description: Where the console's map gets its tiles, with {z}, {x} and {y} in it. Leave it empty for a map without.
  MapAttribution:
    Type: String
    Default: ""
    Description: The credit that the source of MapTiles asks for. The map shows it as text.

Rules:
  DomainHasCertificate:
    RuleCondition: !Not [!Equals [!Ref DomainName, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref CertificateArn, ""]]
        AssertDescription: DomainName needs a CertificateArn.
  RoutesHaveFunctions:
    RuleCondition: !Not [!Equals [!Ref ProcessorRoutes, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref ProcessorFunctions, ""]]
        AssertDescription: ProcessorRoutes needs ProcessorFunctions.

Conditions:
  UseCognito: !Equals [!Ref ClerkIssuer, ""]
  UseHostedSignIn: !And [!Condition UseCognito, !Not [!Equals [!Ref HostedSignInPrefix, ""]]]
  RequiresTotp: !Equals [!Ref RequireTotp, "true"]
  HasAlarmTopic: !Not [!Equals [!Ref AlarmTopicArn, ""]]
  HasDomain: !Not [!Equals [!Ref DomainName, ""]]
  HasProcessors: !Not [!Equals [!Ref ProcessorFunctions, ""]]
  IsProtected: !Equals [!Ref DeletionProtection, "true"]
  IsTraced: !Equals [!Ref Tracing, Active]
  IsWarmed: !Not [!Equals [!Ref WarmThroughput, ""]]
  UseSnapStart: !Equals [!Ref SnapStart, "true"]

Globals:
  Function:
    Runtime: python3.13
    Architectures: [!Ref Architecture]
    CodeUri: functions
    MemorySize: 1024
    Timeout: 29
    Layers: [!Ref DependenciesLayer, !Ref SharedLayer]
    LoggingConfig: {LogGroup: !Ref FunctionLogs}
    Tracing: !Ref Tracing
    Environment:
      Variables:
        EVERSTATE_STACK: !Ref AWS::StackName
        EVERSTATE_TABLE: !Ref Table
        EVERSTATE_BUCKET: !Ref Bucket
        EVERSTATE_BUS: !Ref Bus
        EVERSTATE_PROVIDER: !If [UseCognito, cognito, clerk]
        EVERSTATE_ISSUER: !If [UseCognito, !GetAtt UserPool.ProviderURL, !Ref ClerkIssuer]
        EVERSTATE_CLIENTS: !If [UseCognito, !Ref UserPoolClient, !Ref ClerkAuthorizedParties]
        EVERSTATE_HOSTED_SIGN_IN:
          !If [UseHostedSignIn, !Sub "https://${HostedSignInPrefix}.auth.${AWS::Region}.amazoncognito.com", ""]
        EVERSTATE_OPEN_SIGN_UP: !Ref OpenSignUp
        EVERSTATE_PROCESSOR_ROUTES: !Ref ProcessorRoutes
        EVERSTATE_PURGE_AFTER_DAYS: !Ref PurgeAfterDays
        POWERTOOLS_SERVICE_NAME: !Ref AWS::StackName
        PYDANTIC_DISABLE_PLUGINS: "true" # the search for them lengthens every cold start
        # Empty means unset. It is declared because sam local overrides only declared variables.
        AWS_ENDPOINT_URL: ""

Resources:
  Api:
    Type: AWS::Serverless::HttpApi
    Properties:
      CorsConfiguration:
        AllowOrigins: !Ref CorsOrigins
        AllowMethods: [GET, HEAD, POST, PUT, PATCH, DELETE]
        AllowHeaders:
          - AppId
          - Authorization
          - Content-Encoding
          - Content-Type
          - Idempotency-Key
          - If-Match
          - If-None-Match
          - Prefer
          - tenant-id
          - X-Action-Notes
          - x-api-key
          - X-Correlation-ID
          - X-Extended-Metadata
          - X-Message-ID
          - X-Recipient
          - X-Reply-To
          - X-Request-ID
          - X-User-ID
        ExposeHeaders:
          - Content-Disposition
          - ETag
          - OData-Version
          - Preference-Applied
          - Retry-After
          - WWW-Authenticate
          - X-Consistency
          - X-Request-ID
        MaxAge: 3600
      DefaultRouteSettings:
        ThrottlingRateLimit: !Ref ThrottleRate
        ThrottlingBurstLimit: !Ref ThrottleBurst
      AccessLogSettings:
        DestinationArn: !GetAtt AccessLogs.Arn
        # The route, not the path or query, which can hold users' text.
        Format: >-
          {"gateway_request_id":"$context.requestId","time":"$context.requestTime","ip":"$context.identity.sourceIp","route":"$context.routeKey","status":"$context.status","milliseconds":"$context.responseLatency","bytes":"$context.responseLength","error":"$context.integrationErrorMessage"}

  Domain:
    Type: AWS::ApiGatewayV2::DomainName
    Condition: HasDomain
    Metadata:
      cfn-lint: {config: {ignore_checks: [W1030]}} # it tries the empty default, which DomainHasCertificate refuses
    Properties:
      DomainName: !Ref DomainName
      DomainNameConfigurations:
        - {CertificateArn: !Ref CertificateArn, EndpointType: REGIONAL, SecurityPolicy: TLS_1_2}

  # At the root, because the links that the APIs give out know no base path.
  DomainMapping:
    Type: AWS::ApiGatewayV2::ApiMapping
    Condition: HasDomain
    Properties:
      DomainName: !Ref Domain
      ApiId: !Ref Api
      Stage: !Ref Api.Stage

  AccessLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  FunctionLogs:
    Type: AWS::Logs::LogGroup
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      DeletionProtectionEnabled: !If [IsProtected, true, false]
      WarmThroughput: !If [IsWarmed, {WriteUnitsPerSecond: !Ref WarmThroughput}, !Ref AWS::NoValue]
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: group, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      GlobalSecondaryIndexes:
        - IndexName: by-group
          KeySchema:
            - {AttributeName: group, KeyType: HASH}
            - {AttributeName: sk, KeyType: RANGE}
          Projection: {ProjectionType: KEYS_ONLY}
          WarmThroughput: !If [IsWarmed, {WriteUnitsPerSecond: !Ref WarmThroughput}, !Ref AWS::NoValue]
      StreamSpecification: {StreamViewType: NEW_IMAGE}
      TimeToLiveSpecification: {AttributeName: expires, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}

  Bucket:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      # A browser follows the redirect to a large answer. The link's signature is the credential.
      CorsConfiguration:
        CorsRules:
          - {AllowedOrigins: ["*"], AllowedMethods: [GET], AllowedHeaders: ["*"]}
      LifecycleConfiguration:
        Rules:
          - {Id: temporary, Status: Enabled, Prefix: temporary/, ExpirationInDays: 2}

  BucketPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref Bucket
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt Bucket.Arn, !Sub "${Bucket.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: false}}

  # Lambda puts here the stream records that the projector gave up on. They hold content, so they expire.
  FailedBatches:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate # a bucket with objects in it would fail the stack's deletion
    UpdateReplacePolicy: Retain
    Properties:
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      LifecycleConfiguration:
        Rules:
          - {Id: all, Status: Enabled, ExpirationInDays: 14}

  FailedBatchesPolicy:
    Type: AWS::S3::BucketPolicy
    Properties:
      Bucket: !Ref FailedBatches
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt FailedBatches.Arn, !Sub "${FailedBatches.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: false}}

  Bus:
    Type: AWS::Events::EventBus
    Properties:
      Name: !Ref AWS::StackName

  UserPool:
    Type: AWS::Cognito::UserPool
    Condition: UseCognito
    DeletionPolicy: RetainExceptOnCreate # records are owned by these users' ids
    UpdateReplacePolicy: Retain
    Properties:
      AdminCreateUserConfig:
        AllowAdminCreateUserOnly: true
        InviteMessageTemplate:
          EmailSubject: Your invitation to everstate
          EmailMessage: "You have been invited to everstate. Within 7 days, sign in as {username} with this password, and then choose your own: {####}"
      AccountRecoverySetting:
        RecoveryMechanisms: [{Name: verified_email, Priority: 1}]
      MfaConfiguration: !If [RequiresTotp, "ON", OPTIONAL]
      EnabledMfas: [SOFTWARE_TOKEN_MFA]
      DeletionProtection: !If [IsProtected, ACTIVE, INACTIVE]
      UsernameAttributes: [email]
      UsernameConfiguration: {CaseSensitive: false}
      Policies:
        PasswordPolicy: {MinimumLength: 12}

  UserPoolClient:
    Type: AWS::Cognito::UserPoolClient
    Condition: UseCognito
    Properties:
      UserPoolId: !Ref UserPool
      ExplicitAuthFlows: [ALLOW_USER_PASSWORD_AUTH, ALLOW_USER_SRP_AUTH, ALLOW_REFRESH_TOKEN_AUTH]
      PreventUserExistenceErrors: ENABLED
      # Without a list, users could write every attribute.
      WriteAttributes: [name]

  HostedSignInDomain:
    Type: AWS::Cognito::UserPoolDomain
    Condition: UseHostedSignIn
    Properties:
      UserPoolId: !Ref UserPool
      Domain: !Ref HostedSignInPrefix
      ManagedLoginVersion: 2

  # A client apart: its callback refers to the API, so a function that referred to it would close a cycle.
  HostedSignInClient:
    Type: AWS::Cognito::UserPoolClient
    Condition: UseHostedSignIn
    Properties:
      UserPoolId: !Ref UserPool
      ClientName: hosted-sign-in # the accounts function finds it by this
      ExplicitAuthFlows: [ALLOW_USER_SRP_AUTH, ALLOW_REFRESH_TOKEN_AUTH]
      PreventUserExistenceErrors: ENABLED
      WriteAttributes: [name]
      SupportedIdentityProviders: [COGNITO]
      AllowedOAuthFlowsUserPoolClient: true
      AllowedOAuthFlows: [code]
      AllowedOAuthScopes: [openid, email, profile]
      CallbackURLs:
        - !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/
        - !If [HasDomain, !Sub "https://${DomainName}/", !Ref AWS::NoValue]

  HostedSignInBranding:
    Type: AWS::Cognito::ManagedLoginBranding
    Condition: UseHostedSignIn
    Properties:
      UserPoolId: !Ref UserPool
      ClientId: !Ref HostedSignInClient
      UseCognitoProvidedValues: true

  AdminGroup:
    Type: AWS::Cognito::UserPoolGroup
    Condition: UseCognito
    Properties:
      UserPoolId: !Ref UserPool
      GroupName: admin

  DefaultTenantGroup:
    Type: AWS::Cognito::UserPoolGroup
    Condition: UseCognito
    Properties:
      UserPoolId: !Ref UserPool
      GroupName: tenant:default

  DependenciesLayer:
    Type: AWS::Serverless::LayerVersion
    Properties:
      ContentUri: layers/dependencies
      PublishLambdaVersion: true
      CompatibleRuntimes: [python3.13]
      CompatibleArchitectures: [!Ref Architecture]
      RetentionPolicy: Delete
    Metadata:
      BuildMethod: makefile
      BuildArchitecture: !Ref Architecture
      ContextPath: layers
      WorkingDirectory: !Sub layers/dependencies/${Architecture}

  SharedLayer:
    Type: AWS::Serverless::LayerVersion
    Properties:
      ContentUri: shared
      # SAM publishes no version when only a parameter's value changes, so an alias would keep the old settings.
      # It does publish a layer whose description names that parameter, and each VersionDescription names this layer.
      Description: !Select
        - 0
        - - The code that the functions share
          - !Ref Architecture
          - !Ref ClerkAuthorizedParties
          - !Ref ClerkIssuer
          - !Ref HostedSignInPrefix
          - !Ref MapAttribution
          - !Ref MapTiles
          - !Ref OpenSignUp
          - !Ref ProcessorRoutes
          - !Ref PurgeAfterDays
          - !Ref SnapStart
          - !Ref Tracing
      CompatibleRuntimes: [python3.13]
      CompatibleArchitectures: [!Ref Architecture]
      RetentionPolicy: Delete
    Metadata:
      BuildMethod: makefile
      BuildArchitecture: !Ref Architecture
      ContextPath: layers

  # Each policy below allows exactly the calls that its function makes: tests/stack/check_permissions.py holds it to
  # that. A transaction needs the action of each of its parts. Without s3:ListBucket, S3 reports a missing object
  # as forbidden.
  #
  # SnapStart needs a published version, which SAM cannot make conditional, so a function behind the gateway always
  # has one. An old version is deleted, because its snapshot would go on being billed.
  EntitiesFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ContextPath: layers}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-entities
      Handler: entities.app.handler
      AutoPublishAlias: live
      AutoPublishAliasAllProperties: true
      VersionDescription: !Ref SharedLayer
      VersionDeletionPolicy: Delete
      SnapStart: {ApplyOn: !If [UseSnapStart, PublishedVersions, None]}
      Policies:
        - Statement:
            - Effect: Allow
              Action:
                - dynamodb:GetItem
                - dynamodb:BatchGetItem
                - dynamodb:Query
                - dynamodb:PutItem
                - dynamodb:UpdateItem
                - dynamodb:DeleteItem
              Resource: !GetAtt Table.Arn
      Events:
        Root: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: /api/v1/entities}}
        Below: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/v1/entities/{proxy+}"}}

  ItemsFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ContextPath: layers}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-items
      Handler: items.app.handler
      AutoPublishAlias: live
      AutoPublishAliasAllProperties: true
      VersionDescription: !Ref SharedLayer
      VersionDeletionPolicy: Delete
      SnapStart: {ApplyOn: !If [UseSnapStart, PublishedVersions, None]}
      Policies:
        - Statement:
            - Effect: Allow
              Action:
                - dynamodb:GetItem
                - dynamodb:BatchGetItem
                - dynamodb:Query
                - dynamodb:PutItem
                - dynamodb:UpdateItem
                - dynamodb:DeleteItem
              Resource: !GetAtt Table.Arn
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !Sub ${Table.Arn}/index/by-group
      Events:
        Root: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: /api/v1/items}}
        Below: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/v1/items/{proxy+}"}}

  ModelsFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ContextPath: layers}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-models
      Handler: models.app.handler
      AutoPublishAlias: live
      AutoPublishAliasAllProperties: true
      VersionDescription: !Ref SharedLayer
      VersionDeletionPolicy: Delete
      SnapStart: {ApplyOn: !If [UseSnapStart, PublishedVersions, None]}
      MemorySize: 2048
      Policies:
        - Statement:
            - Effect: Allow
              Action:
                - dynamodb:GetItem
                - dynamodb:BatchGetItem
                - dynamodb:Query
                - dynamodb:PutItem
                - dynamodb:UpdateItem
                - dynamodb:DeleteItem
                - dynamodb:ConditionCheckItem
              Resource: !GetAtt Table.Arn
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: [!Sub "${Bucket.Arn}/versions/*", !Sub "${Bucket.Arn}/temporary/answers/*"]
            - Effect: Allow
              Action: s3:DeleteObject
              Resource: !Sub ${Bucket.Arn}/versions/*
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject, s3:DeleteObject]
              Resource: !Sub ${Bucket.Arn}/temporary/calls/*
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt Bucket.Arn
            - {Effect: Allow, Action: s3:GetObject, Resource: !Sub "${Bucket.Arn}/indexes/*"}
            - {Effect: Allow, Action: lambda:InvokeFunction, Resource: !GetAtt IndexerFunction.Arn}
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !Sub ${Table.Arn}/index/by-group
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub ${Bucket.Arn}/temporary/searches/*
            - Effect: Allow
              Action: lambda:InvokeFunction
              Resource: !GetAtt SearcherFunction.Arn
      Events:
        Below: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/{proxy+}"}}

  DatasetsFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ContextPath: layers}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-datasets
      Handler: datasets.app.handler
      AutoPublishAlias: live
      AutoPublishAliasAllProperties: true
      VersionDescription: !Ref SharedLayer
      VersionDeletionPolicy: Delete
      SnapStart: {ApplyOn: !If [UseSnapStart, PublishedVersions, None]}
      MemorySize: 2304
      Policies:
        - Statement:
            - Effect: Allow
              Action:
                - dynamodb:GetItem
                - dynamodb:BatchGetItem
                - dynamodb:Query
                - dynamodb:PutItem
                - dynamodb:UpdateItem
                - dynamodb:DeleteItem
                - dynamodb:ConditionCheckItem
              Resource: !GetAtt Table.Arn
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: [!Sub "${Bucket.Arn}/versions/*", !Sub "${Bucket.Arn}/temporary/answers/*"]
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt Bucket.Arn
            - {Effect: Allow, Action: s3:GetObject, Resource: !Sub "${Bucket.Arn}/indexes/*"}
            - {Effect: Allow, Action: lambda:InvokeFunction, Resource: !GetAtt IndexerFunction.Arn}
      Events:
        Below: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v1/{proxy+}"}}
        NoVersion: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/projects/{proxy+}"}}
        OtherVersion: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/v2/{proxy+}"}}

  AssetsFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ContextPath: layers}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-assets
      Handler: assets.app.handler
      AutoPublishAlias: live
      AutoPublishAliasAllProperties: true
      VersionDescription: !Ref SharedLayer
      VersionDeletionPolicy: Delete
      SnapStart: {ApplyOn: !If [UseSnapStart, PublishedVersions, None]}
      MemorySize: 2048
      Policies:
        - Statement:
            - Effect: Allow
              Action:
                - dynamodb:GetItem
                - dynamodb:BatchGetItem
                - dynamodb:Query
                - dynamodb:PutItem
                - dynamodb:UpdateItem
                - dynamodb:DeleteItem
                - dynamodb:ConditionCheckItem
              Resource: !GetAtt Table.Arn
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !Sub ${Table.Arn}/index/by-group
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: [!Sub "${Bucket.Arn}/versions/*", !Sub "${Bucket.Arn}/temporary/answers/*"]
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt Bucket.Arn
            - Effect: Allow
              Action: s3:DeleteObject
              Resource: !Sub ${Bucket.Arn}/versions/*
      Events:
        Root: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: /entities}}
        Below: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/entities/{proxy+}"}}

  HistoryFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ContextPath: layers}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-history
      Handler: history.app.handler
      AutoPublishAlias: live
      AutoPublishAliasAllProperties: true
      VersionDescription: !Ref SharedLayer
      VersionDeletionPolicy: Delete
      SnapStart: {ApplyOn: !If [UseSnapStart, PublishedVersions, None]}
      MemorySize: 2048
      Policies:
        - Statement:
            - Effect: Allow
              Action:
                - dynamodb:GetItem
                - dynamodb:BatchGetItem
                - dynamodb:Query
                - dynamodb:PutItem
                - dynamodb:UpdateItem
                - dynamodb:DeleteItem
              Resource: !GetAtt Table.Arn
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !Sub ${Table.Arn}/index/by-group
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: [!Sub "${Bucket.Arn}/versions/*", !Sub "${Bucket.Arn}/temporary/answers/*"]
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt Bucket.Arn
      Events:
        Below: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/v1/history/{proxy+}"}}

  CollectionFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ContextPath: layers}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-collection
      Handler: collection.app.handler
      AutoPublishAlias: live
      AutoPublishAliasAllProperties: true
      VersionDescription: !Ref SharedLayer
      VersionDeletionPolicy: Delete
      SnapStart: {ApplyOn: !If [UseSnapStart, PublishedVersions, None]}
      MemorySize: 3008
      Policies:
        - Statement:
            - Effect: Allow
              Action:
                - dynamodb:GetItem
                - dynamodb:BatchGetItem
                - dynamodb:Query
                - dynamodb:PutItem
                - dynamodb:UpdateItem
                - dynamodb:DeleteItem
                - dynamodb:ConditionCheckItem
              Resource: !GetAtt Table.Arn
            - Effect: Allow
              Action: dynamodb:Query
              Resource: !Sub ${Table.Arn}/index/by-group
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: [!Sub "${Bucket.Arn}/versions/*", !Sub "${Bucket.Arn}/temporary/answers/*"]
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt Bucket.Arn
            - {Effect: Allow, Action: s3:GetObject, Resource: !Sub "${Bucket.Arn}/indexes/*"}
            - {Effect: Allow, Action: lambda:InvokeFunction, Resource: !GetAtt IndexerFunction.Arn}
      Events:
        Root: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: /api/v1/collections}}
        Below: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/v1/collections/{proxy+}"}}

  AccountsFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ContextPath: layers}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-accounts
      Handler: accounts.app.handler
      AutoPublishAlias: live
      AutoPublishAliasAllProperties: true
      VersionDescription: !Ref SharedLayer
      VersionDeletionPolicy: Delete
      SnapStart: {ApplyOn: !If [UseSnapStart, PublishedVersions, None]}
      Policies:
        - Statement:
            - Effect: Allow
              Action:
                - dynamodb:GetItem
                - dynamodb:BatchGetItem
                - dynamodb:Query
                - dynamodb:PutItem
                - dynamodb:UpdateItem
                - dynamodb:DeleteItem
              Resource: !GetAtt Table.Arn
            - !If
              - UseCognito
              - Effect: Allow
                Action:
                  - cognito-idp:AdminAddUserToGroup
                  - cognito-idp:AdminCreateUser
                  - cognito-idp:AdminDeleteUser
                  - cognito-idp:AdminDisableUser
                  - cognito-idp:AdminEnableUser
                  - cognito-idp:AdminGetUser
                  - cognito-idp:AdminListGroupsForUser
                  - cognito-idp:AdminRemoveUserFromGroup
                  - cognito-idp:AdminSetUserMFAPreference
                  - cognito-idp:AdminSetUserPassword
                  - cognito-idp:AdminUpdateUserAttributes
                  - cognito-idp:CreateGroup
                  - cognito-idp:ListGroups
                  - cognito-idp:ListUserPoolClients
                  - cognito-idp:ListUsers
                  - cognito-idp:ListUsersInGroup
                Resource: !GetAtt UserPool.Arn
              - !Ref AWS::NoValue
      Events:
        Below: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: "/api/v1/{proxy+}"}}
        Token: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: ANY, Path: /api/oauth/token}}

  ConsoleFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ContextPath: layers}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-console
      Handler: console.app.handler
      Environment:
        Variables:
          EVERSTATE_MAP_TILES: !Ref MapTiles
          EVERSTATE_MAP_ATTRIBUTION: !Ref MapAttribution
      AutoPublishAlias: live
      AutoPublishAliasAllProperties: true
      VersionDescription: !Ref SharedLayer
      VersionDeletionPolicy: Delete
      SnapStart: {ApplyOn: !If [UseSnapStart, PublishedVersions, None]}
      Events:
        Home: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: /}}
        HomeHead: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: HEAD, Path: /}}
        Reset: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: /reset-password}}
        ResetHead: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: HEAD, Path: /reset-password}}
        Files: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: "/console/{proxy+}"}}
        FilesHead: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: HEAD, Path: "/console/{proxy+}"}}
        Docs: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: /docs}}
        DocsHead: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: HEAD, Path: /docs}}
        OpenApi: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: /openapi.json}}
        OpenApiHead: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: HEAD, Path: /openapi.json}}
        Health: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: GET, Path: /health}}
        HealthHead: {Type: HttpApi, Properties: {ApiId: !Ref Api, Method: HEAD, Path: /health}}

  SearcherFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ContextPath: layers}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-searcher
      Handler: searcher.app.handler
      Environment:
        Variables:
          POWERTOOLS_SERVICE_NAME: !Sub ${AWS::StackName}-searcher
      MemorySize: 2048
      Timeout: 900
      Policies:
        - Statement:
            - Effect: Allow
              Action:
                - dynamodb:GetItem
                - dynamodb:BatchGetItem
                - dynamodb:Query
                - dynamodb:PutItem
              Resource: !GetAtt Table.Arn
            - Effect: Allow
              Action: s3:GetObject
              Resource: !Sub ${Bucket.Arn}/versions/*
            - Effect: Allow
              Action: s3:PutObject
              Resource: !Sub ${Bucket.Arn}/temporary/searches/*
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt Bucket.Arn
            - {Effect: Allow, Action: s3:GetObject, Resource: !Sub "${Bucket.Arn}/indexes/*"}
            - {Effect: Allow, Action: lambda:InvokeFunction, Resource: !GetAtt IndexerFunction.Arn}

  ProjectorFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ContextPath: layers}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-projector
      Handler: projector.app.handler
      Environment:
        Variables:
          POWERTOOLS_SERVICE_NAME: !Sub ${AWS::StackName}-projector
      Timeout: 900 # one record can stand for a commit of 200,000 versions
      Role: !GetAtt ProjectorRole.Arn
      Events:
        Stream:
          Type: DynamoDB
          Properties:
            Stream: !GetAtt Table.StreamArn
            StartingPosition: TRIM_HORIZON
            BatchSize: 500
            MaximumBatchingWindowInSeconds: 1
            FunctionResponseTypes: [ReportBatchItemFailures]
            BisectBatchOnFunctionError: true
            MaximumRetryAttempts: 20
            MaximumRecordAgeInSeconds: 21600
            DestinationConfig:
              OnFailure: {Destination: !GetAtt FailedBatches.Arn}
            MetricsConfig: {Metrics: [EventCount]}
            # Lambda does not catch a loop through DynamoDB. The projector's own rows have no feed.
            FilterCriteria:
              Filters:
                - Pattern: '{"dynamodb": {"NewImage": {"feed": {"S": ["version", "commit"]}}}}'

  # Written out, because the role that SAM would make can read every stream in the account.
  ProjectorRole:
    Type: AWS::IAM::Role
    Properties:
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: sts:AssumeRole, Principal: {Service: lambda.amazonaws.com}}
      ManagedPolicyArns:
        - !Sub arn:${AWS::Partition}:iam::aws:policy/service-role/AWSLambdaBasicExecutionRole
        - !If [IsTraced, !Sub "arn:${AWS::Partition}:iam::aws:policy/AWSXRayDaemonWriteAccess", !Ref AWS::NoValue]
      Policies:
        - PolicyName: function
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query, dynamodb:PutItem, dynamodb:UpdateItem]
                Resource: !GetAtt Table.Arn
              - {Effect: Allow, Action: events:PutEvents, Resource: !GetAtt Bus.Arn}
        - PolicyName: mapping
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Effect: Allow
                Action: [dynamodb:DescribeStream, dynamodb:GetRecords, dynamodb:GetShardIterator]
                Resource: !Sub ${Table.Arn}/stream/*
              - {Effect: Allow, Action: dynamodb:ListStreams, Resource: "*"} # it takes no resource
              - {Effect: Allow, Action: s3:ListBucket, Resource: !GetAtt FailedBatches.Arn}
              - Effect: Allow
                Action: s3:PutObject
                Resource: !Sub ${FailedBatches.Arn}/*
                Condition: {StringEquals: {s3:ResourceAccount: !Ref AWS::AccountId}}

  SweeperFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ContextPath: layers}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-sweeper
      Handler: sweeper.app.handler
      Environment:
        Variables:
          POWERTOOLS_SERVICE_NAME: !Sub ${AWS::StackName}-sweeper
      Timeout: 240
      Policies:
        - Statement:
            - Effect: Allow
              Action:
                - dynamodb:GetItem
                - dynamodb:BatchGetItem
                - dynamodb:Query
                - dynamodb:PutItem
                - dynamodb:UpdateItem
                - dynamodb:DeleteItem
                - dynamodb:ConditionCheckItem
              Resource: !GetAtt Table.Arn
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject, s3:DeleteObject]
              Resource: !Sub ${Bucket.Arn}/versions/*
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject, s3:DeleteObject]
              Resource: !Sub ${Bucket.Arn}/temporary/calls/*
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt Bucket.Arn
      Events:
        Timer: {Type: Schedule, Properties: {Schedule: rate(5 minutes)}}
        # Here, because a function of their own would need an alarm, which costs more than all these runs.
        Timers: {Type: Schedule, Properties: {Schedule: rate(1 minute), Input: '{"task": "timers"}'}}

  IndexerFunction:
    Type: AWS::Serverless::Function
    Metadata: {BuildMethod: makefile, ContextPath: layers}
    Properties:
      FunctionName: !Sub ${AWS::StackName}-indexer
      Handler: indexer.app.handler
      Environment:
        Variables:
          POWERTOOLS_SERVICE_NAME: !Sub ${AWS::StackName}-indexer
      MemorySize: 3008
      EphemeralStorage: {Size: 2048} # a merge holds an index twice
      Timeout: 900
      Policies:
        - Statement:
            - Effect: Allow
              Action:
                - dynamodb:GetItem
                - dynamodb:BatchGetItem
                - dynamodb:Query
                - dynamodb:PutItem
                - dynamodb:UpdateItem
                - dynamodb:DeleteItem
                - dynamodb:ConditionCheckItem
              Resource: !GetAtt Table.Arn
            - Effect: Allow
              Action: [s3:GetObject, s3:PutObject, s3:DeleteObject]
              Resource: !Sub ${Bucket.Arn}/indexes/*
            - Effect: Allow
              Action: s3:ListBucket
              Resource: !GetAtt Bucket.Arn
      Events:
        Rounds: {Type: Schedule, Properties: {Schedule: rate(15 minutes)}}

  # The two functions that run workflows may call these functions, and no other that a workflow could name.
  ProcessorsPolicy:
    Type: AWS::IAM::Policy
    Condition: HasProcessors
    Properties:
      PolicyName: processors
      Roles: [!Ref ModelsFunctionRole, !Ref SweeperFunctionRole]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - {Effect: Allow, Action: lambda:InvokeFunction, Resource: !Split [",", !Ref ProcessorFunctions]}

  # docs/operations.md says what to do about each alarm.
  ApiErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-api-errors
      AlarmDescription: The API gave five or more 5xx answers in five minutes.
      Namespace: AWS/ApiGateway
      MetricName: 5xx
      Dimensions: [{Name: ApiId, Value: !Ref Api}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanOrEqualToThreshold
      Threshold: 5
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  # Of every function in the region, because they all draw on one quota.
  ThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-throttles
      AlarmDescription: Lambda refused invocations in this region. The account's concurrency quota may be too low.
      Namespace: AWS/Lambda
      MetricName: Throttles
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  SearcherErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-searcher-errors
      AlarmDescription: The searcher crashed, or ran out of time or memory.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref SearcherFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  IndexerErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-indexer-errors
      AlarmDescription: The indexer crashed, or ran out of time or memory.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref IndexerFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  IndexerFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-indexer-failures
      AlarmDescription: An index keeps failing to be built, brought up to date or cleared of erased records.
      Namespace: everstate
      MetricName: Failures
      Dimensions: [{Name: service, Value: !Ref IndexerFunction}]
      Statistic: Sum
      Period: 900
      EvaluationPeriods: 2
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  ProjectorLagAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-projector-lag
      AlarmDescription: The change history, audit log, statistics and events are over five minutes behind.
      Namespace: AWS/Lambda
      MetricName: IteratorAge
      Dimensions: [{Name: FunctionName, Value: !Ref ProjectorFunction}]
      Statistic: Maximum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 300000
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  ProjectorErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-projector-errors
      AlarmDescription: The projector crashed, or ran out of time or memory.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref ProjectorFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  # Lambda counts no error for a batch that reports a failed record.
  ProjectorFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-projector-failures
      AlarmDescription: The projector failed on a record, which holds up its shard while it is retried.
      Namespace: everstate
      MetricName: Failures
      Dimensions: [{Name: service, Value: !Ref ProjectorFunction}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  ProjectorGaveUpAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-projector-gave-up
      AlarmDescription: Stream records went to the FailedBatches bucket unprojected. Run everstate rebuild.
      Namespace: AWS/Lambda
      MetricName: OnFailureDestinationDeliveredEventCount
      Dimensions: [{Name: EventSourceMappingUUID, Value: !Ref ProjectorFunctionStream}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  ProjectorDroppedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-projector-dropped
      AlarmDescription: Stream records were neither projected nor saved. Run everstate rebuild.
      Namespace: AWS/Lambda
      MetricName: DroppedEventCount
      Dimensions: [{Name: EventSourceMappingUUID, Value: !Ref ProjectorFunctionStream}]
      Statistic: Sum
      Period: 300
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  SweeperErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-sweeper-errors
      AlarmDescription: The sweeper crashed, or ran out of time or memory.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{Name: FunctionName, Value: !Ref SweeperFunction}]
      Statistic: Sum
      Period: 900
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  SweeperFailuresAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-sweeper-failures
      AlarmDescription: A chore, such as erasing or purging, keeps failing.
      Namespace: everstate
      MetricName: Failures
      Dimensions: [{Name: service, Value: !Ref SweeperFunction}]
      Statistic: Sum
      Period: 900
      EvaluationPeriods: 2
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  SweeperSilentAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmName: !Sub ${AWS::StackName}-sweeper-silent
      AlarmDescription: The sweeper has not run for half an hour.
      Namespace: AWS/Lambda
      MetricName: Invocations
      Dimensions: [{Name: FunctionName, Value: !Ref SweeperFunction}]
      Statistic: Sum
      Period: 900
      EvaluationPeriods: 2
      ComparisonOperator: LessThanThreshold
      Threshold: 1
      TreatMissingData: breaching
      AlarmActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]
      OKActions: !If [HasAlarmTopic, [!Ref AlarmTopicArn], []]

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      DashboardName: !Sub ${AWS::StackName}-${AWS::Region} # these names are global
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "metric", "width": 8, "properties": {"title": "Requests", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
            ["AWS/ApiGateway", "Count", "ApiId", "${Api}"]]}},
          {"type": "metric", "width": 8, "properties": {"title": "Errors", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
            ["AWS/ApiGateway", "5xx", "ApiId", "${Api}"],
            ["AWS/ApiGateway", "4xx", "ApiId", "${Api}"]]}},
          {"type": "metric", "width": 8, "properties": {"title": "Latency", "region": "${AWS::Region}", "stat": "p50", "metrics": [
            ["AWS/ApiGateway", "Latency", "ApiId", "${Api}"],
            ["AWS/ApiGateway", "Latency", "ApiId", "${Api}", {"stat": "p99"}]]}},
          {"type": "metric", "width": 8, "properties": {"title": "Lambda throttles, whole region", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
            ["AWS/Lambda", "Throttles"],
            ["AWS/Lambda", "ConcurrentExecutions", {"stat": "Maximum", "yAxis": "right"}]]}},
          {"type": "metric", "width": 8, "properties": {"title": "Table throttles", "region": "${AWS::Region}", "stat": "Sum", "metrics": [
            ["AWS/DynamoDB", "ReadThrottleEvents", "TableName", "${Table}"],
            ["AWS/DynamoDB", "WriteThrottleEvents", "TableName", "${Table}"],
            ["AWS/DynamoDB", "WriteThrottleEvents", "TableName", "${Table}", "GlobalSecondaryIndexName", "by-group"]]}},
          {"type": "metric", "width": 8, "properties": {"title": "Projector lag", "region": "${AWS::Region}", "stat": "Maximum", "metrics": [
            ["AWS/Lambda", "IteratorAge", "FunctionName", "${ProjectorFunction}"]]}},
          {"type": "log", "width": 12, "properties": {"title": "Slowest routes", "region": "${AWS::Region}", "view": "table",
            "query": "SOURCE '${FunctionLogs}' | filter message = 'request' | stats count() as requests, pct(milliseconds, 99) as p99 by route | sort p99 desc"}},
          {"type": "log", "width": 12, "properties": {"title": "Failures, all functions", "region": "${AWS::Region}", "view": "table",
            "query": "SOURCE '${FunctionLogs}' | filter message = 'failure' | stats count() as failures by service, causes.0, causes.1 | sort failures desc"}}
        ]}

Outputs:
  Url:
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}
  DomainTarget:
    Condition: HasDomain
    Value: !GetAtt Domain.RegionalDomainName
  DashboardName:
    Value: !Ref Dashboard
  TableName:
    Value: !Ref Table
  BucketName:
    Value: !Ref Bucket
  FailedBatchesBucketName:
    Value: !Ref FailedBatches
  ProcessorLayers:
    Value: !Join [",", [!Ref DependenciesLayer, !Ref SharedLayer]]
  BusName:
    Value: !Ref Bus
  UserPoolId:
    Condition: UseCognito
    Value: !Ref UserPool
  UserPoolClientId:
    Condition: UseCognito
    Value: !Ref UserPoolClient
